"""What one board says of itself: its mode, its restarts, and the frames that it has refused."""

from collections.abc import Callable, Iterator
from ipaddress import IPv4Address

from railbench.languages import phrase
from railbench.logic.describe import name_of, spoken
from railbench.maintenance.words import rollback_words
from railbench.monitor.alarms import Finding
from railbench.monitor.kinds import Kind
from railbench.monitor.memory import Memory
from railbench_protocol import Fault, Mode, ResetCause, Status, Verdict
from railbench_protocol.maintenance import MaintenanceLog, MaintenanceState, Result

Note = Callable[[str, str, str], None]
"""Logs a source, a part and a text."""


def board_findings(
    name: str, side: str, status: Status, memory: Memory, note: Note
) -> Iterator[Finding]:
    # In maintenance mode a side reports that mode, whatever its fault.
    if status.mode == Mode.FAULTY or status.fault:
        fault = spoken(name_of(Fault, status.fault))
        stopped = phrase("side {side} has stopped on a fault: {cause}", side, fault)
        yield (Kind.SIDE_FAULT, name, side), stopped
    elif status.mode == Mode.NORMAL:
        yield (Kind.SIDE_FAULT, name, side), None
    if status.mode == Mode.MAINTENANCE:
        yield (Kind.MAINTENANCE, name, side), phrase("side {side} is in maintenance mode", side)
    elif status.mode != Mode.BOOTING:
        yield (Kind.MAINTENANCE, name, side), None

    restart = None
    rebooted = memory.put(("boot_id", name, side), status.boot_id) not in (None, status.boot_id)
    if rebooted:
        cause = spoken(name_of(ResetCause, status.reset_cause))
        text = phrase(
            "side {side} restarted {seconds} s ago; cause: {cause}", side, status.stamp_s, cause
        )
        note(name, side, text)
        memory.put(("refusals", name, side), 0)
        memory.put(("wrong_keys", name, side), 0)
        restart = None if status.reset_cause == ResetCause.REQUESTED else text
    yield (Kind.RESTARTED, name, side), restart

    count = status.verdicts[Verdict.BAD_KEY]
    trouble = None
    if more := _rise(memory.put(("wrong_keys", name, side), count), count):
        trouble = phrase("side {side} refused frames with a wrong key or none: {count}", side, more)
    yield (Kind.WRONG_KEY, name, side), trouble


def refusal_findings(
    name: str, side: str, log: MaintenanceLog, memory: Memory, note: Note
) -> Iterator[Finding]:
    trouble = None
    if more := _rise(memory.put(("refusals", name, side), log.refusals), log.refusals):
        sender = IPv4Address(log.address[0]) if log.address[0] else "USB"
        cause = spoken(name_of(Result, log.result[0]))
        trouble = phrase(
            "side {side} refused maintenance requests: {count}; the last, from {sender}: {cause}",
            side,
            more,
            sender,
            cause,
        )
        note(name, side, trouble)
    yield (Kind.MAINTENANCE_REFUSED, name, side), trouble


def rollback_finding(name: str, side: str, state: MaintenanceState) -> Finding:
    trouble = phrase("side {side} rolled its program back: {cause}", side, rollback_words(state))
    return (Kind.ROLLED_BACK, name, side), trouble if state.rollback else None


def _rise(before: int | None, count: int) -> int:
    """How much a count has risen. It is 0 at first sight, since earlier counts are old news."""
    return 0 if before is None else max(count - before, 0)
