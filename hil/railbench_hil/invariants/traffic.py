"""What a terminal was told, and what it told the logic unit, read from the bench's LANs."""

from contextlib import suppress
from typing import NamedTuple

from railbench.logic.view import is_working
from railbench_hil.bench.emulated import Bench
from railbench_hil.core.errors import BenchError
from railbench_hil.terminal.handles import Terminal
from railbench_protocol import Control, FrameError, Indication, decode, inspect

PERMISSION_US = 750_000


class Permit(NamedTuple):
    """A control message that reached a side."""

    arrived_us: int
    expires_us: int
    control: Control


class Claim(NamedTuple):
    """A working side's report of what it sensed, at some moment between these two times."""

    asked_us: int
    answered_us: int
    side: str
    sensed: int


def permits(bench: Bench, terminal: Terminal) -> list[Permit]:
    """The control messages that reached a terminal, in order of arrival."""
    if len(bench.logic.sent) == bench.logic.sent.maxlen:
        raise BenchError("T11 cannot be judged: the bench no longer has its first messages")
    ends = {side.endpoint for side in terminal.sides}
    arrivals = [each for lan in "AB" for each in bench.lan(lan).capture if each.destination in ends]
    first_us = {each.data: each.time_us for each in sorted(arrivals, reverse=True)}
    found = []
    for sent_us, data in bench.logic.sent:
        if data in first_us:
            _, destination, message = inspect(data)
            if destination.id == terminal.spec.id and isinstance(message, Control):
                found.append(Permit(first_us[data], sent_us + PERMISSION_US, message))
    return sorted(found, key=lambda permit: permit.arrived_us)


def claims(bench: Bench, terminal: Terminal, given: list[Permit]) -> list[Claim]:
    """Each side's reports. Either alone counts: the logic unit believes it if the other is lost."""
    asked_us = {(each.control.session, each.control.sequence): each.arrived_us for each in given}
    ends = {side.endpoint for side in terminal.sides}
    answers = [each for lan in "AB" for each in bench.lan(lan).capture if each.source in ends]
    found = []
    for data, at_us in {each.data: each.time_us for each in sorted(answers, reverse=True)}.items():
        with suppress(FrameError):
            source, _, answer = decode(data, terminal.key)
            if isinstance(answer, Indication) and is_working(answer) and answer.sensed:
                since_us = asked_us.get((answer.session, answer.sequence))
                if since_us is not None:
                    found.append(Claim(since_us, at_us, "AB"[source.side], answer.sensed))
    return sorted(found)
