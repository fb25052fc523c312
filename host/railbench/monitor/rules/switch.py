"""A network switch, from one poll to the next (M10)."""

from collections.abc import Iterator
from typing import NamedTuple

from railbench.files.reading import fold
from railbench.languages import phrase
from railbench.monitor.alarms import Finding, Subject
from railbench.monitor.kinds import Kind
from railbench.monitor.memory import Memory
from railbench.monitor.settings import Switch

_WRAP = 2**32
_TICKS_AN_HOUR = 360_000


class Port(NamedTuple):
    number: int
    name: str
    enabled: bool
    up: bool
    errors: tuple[int, ...]
    """The 32-bit counts of errors in and out."""


class Survey(NamedTuple):
    """What a switch answered to one poll."""

    uptime_ticks: int
    ports: list[Port]


class SwitchRules:
    def __init__(self, name: str, settings: Switch, memory: Memory) -> None:
        self._name, self._settings, self._memory = name, settings, memory
        self._last: Survey | None = None

    def covers(self, subject: Subject) -> bool:
        """Whether these rules could still clear such an alarm."""
        kind, source, part = subject
        if source != self._name:
            return False
        if kind in (Kind.PORT_DOWN, Kind.PORT_ERRORS):
            return part in self._watched()
        return kind in (Kind.SWITCH_UNREACHABLE, Kind.SWITCH_RESTARTED)

    def findings(self, survey: Survey | str) -> Iterator[Finding]:
        """Judge the answer to a poll, or the reason why there was none."""
        name = self._name
        if isinstance(survey, str):
            yield (Kind.SWITCH_UNREACHABLE, name, ""), survey
            return
        yield (Kind.SWITCH_UNREACHABLE, name, ""), None
        last, self._last = self._last, survey
        if last and survey.uptime_ticks < last.uptime_ticks < _WRAP - _TICKS_AN_HOUR:
            restart = phrase("restarted {seconds} s ago", survey.uptime_ticks // 100)
            yield (Kind.SWITCH_RESTARTED, name, ""), restart
            last = None
        else:
            yield (Kind.SWITCH_RESTARTED, name, ""), None
        if self._settings.ports is None:
            for port in survey.ports:
                if port.up:
                    self._memory.put(("port_in_use", name, port.name), 1)
        ports = {str(port.number): port for port in survey.ports}
        ports |= {fold(port.name): port for port in survey.ports}
        earlier = {port.number: port.errors for port in last.ports} if last else {}
        for label in self._watched():
            found = ports.get(fold(label))
            yield (Kind.PORT_DOWN, name, label), self._outage(label, found)
            if found and found.number in earlier:
                errors = sum(map(_rise, earlier[found.number], found.errors))
                trouble = phrase(
                    "port {port} counted {count} errors between two polls", label, errors
                )
                many = errors >= self._settings.errors
                yield (Kind.PORT_ERRORS, name, label), trouble if many else None

    def _watched(self) -> list[str]:
        listed = self._settings.ports
        return self._memory.parts("port_in_use", self._name) if listed is None else list(listed)

    def _outage(self, label: str, port: Port | None) -> str | None:
        if port is None:
            return phrase("the switch has no port {port}", label)
        if port.up:
            return None
        if port.enabled:
            return phrase("port {port} is down", label)
        # Disabling a port retires it, unless the settings ask for it by name.
        return None if self._settings.ports is None else phrase("port {port} is disabled", label)


def _rise(before: int, now: int) -> int:
    """How much a count has risen. One that falls has wrapped if it was high, else was cleared."""
    return (now - before) % _WRAP if now >= before or before > _WRAP // 2 else now
