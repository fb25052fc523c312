"""What an application gives the analysis: a circuit, its states, and a way to try a fault."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from railbench.wiring.circuit import Circuit, Part
from railbench_hil.fmea.modes import Fault, failure_modes, items_of


class Outcome(NamedTuple):
    """What one trial showed."""

    effect: str
    """In a few words, as the plant showed it."""
    hazards: tuple[str, ...] = ()
    announcement: str = ""
    """How the first fault was made known in the state in which it struck. Empty if it was not."""
    announced_ms: int | None = None
    on_demand: str = ""
    """For an unannounced fault, how the commands that followed made it known, if they did."""


class Equivalent(NamedTuple):
    """A reason why some parts need no faults of their own: other items' faults stand for them."""

    parts: str
    """A pattern for the whole of their `signature`."""
    items: str
    """A pattern for the whole name of the items whose faults stand for theirs."""
    reason: str


class Study(ABC):
    """One circuit of an application. Workers make their own, so it holds no bench."""

    name: str
    circuit: Circuit
    sides: tuple[str, ...]
    states: tuple[str, ...]
    equivalents: tuple[Equivalent, ...]

    def faults(self) -> list[Fault]:
        return self._faults

    def first_faults(self, state: str) -> list[Fault]:
        """The faults to try in this state, alone or as the first of a pair."""
        return self.faults()

    @cached_property
    def _faults(self) -> list[Fault]:
        return failure_modes(self.circuit, self.sides)

    @abstractmethod
    def could_matter(self, state: str, first: Fault, second: Fault) -> bool:
        """Whether `--pairs` is to follow an unannounced fault with this second one."""

    @abstractmethod
    def trial(self, state: str, faults: Sequence[Fault], firmware: Path | None) -> Outcome:
        """Reach the state on a new bench, strike with none, one or two faults in turn, and judge.

        A fault that cannot be injected, or a state that is not reached, is a BenchError.
        """

    def uncovered_parts(self) -> list[str]:
        """The signatures of the parts that have neither a fault nor a stated equivalent."""
        parts = (part for block in self.circuit.blocks for part in block.parts)
        return [
            signature(part)
            for part in parts
            if not any(items_of(part)) and self.equivalent_of(part) is None
        ]

    def equivalent_of(self, part: Part) -> Equivalent | None:
        """The equivalent that covers a part. It counts only if its faults are in the sweep."""
        items = {f"{fault.kind} {fault.item}".strip() for fault in self.faults()}
        for each in self.equivalents:
            if re.fullmatch(each.parts, signature(part)) and any(
                re.fullmatch(each.items, item) for item in items
            ):
                return each
        return None


def signature(part: Part) -> str:
    """A part's value and nets, such as "10 kΩ: SW0 RB0". Unlike its reference, it stays put."""
    nets = dict.fromkeys(pin.net for pin in part.pins if pin.net)
    return f"{part.value}: {' '.join(nets)}"
