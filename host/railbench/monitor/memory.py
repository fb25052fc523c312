"""What the monitor has learnt, and must still know after a restart. No I/O."""

from typing import Literal

Topic = Literal["boot_id", "wrong_keys", "refusals", "lamp_ma", "port_in_use", "delivered"]
Fact = tuple[Topic, str, str]
"""A topic, a source and a part."""


class Memory:
    """Numbers by fact. The store saves those in `changed`, together with the alarms they led to."""

    def __init__(self, known: dict[Fact, int] | None = None) -> None:
        self._known = known or {}
        self.changed: dict[Fact, int] = {}

    def get(self, fact: Fact) -> int | None:
        return self._known.get(fact)

    def put(self, fact: Fact, value: int) -> int | None:
        """Set a fact, and return the value that it had."""
        before = self._known.get(fact)
        if before != value:
            self._known[fact] = self.changed[fact] = value
        return before

    def parts(self, topic: Topic, source: str) -> list[str]:
        return [fact[2] for fact in self._known if fact[:2] == (topic, source)]

    def forget(self, fact: Fact) -> None:
        self._known.pop(fact, None)
        self.changed.pop(fact, None)
