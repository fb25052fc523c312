"""The two answers to a query. Both are made at boot, so that asking costs the cycle little."""

import sys
from binascii import unhexlify

from common.octets import copy, put16, put32
from common.records import read_record
from common.resets import saved_traceback
from maintenance import wire
from maintenance.banks import folder_of
from maintenance.probation import is_on_probation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from common.envelope import Envelope
    from maintenance.store import Record

_NO_PROGRAM = bytes(wire.PROGRAM_HASH_BYTES)


class State:
    def __init__(self, envelope: "Envelope", boot: "Record", runs_a_bank: bool) -> None:
        self.frame = envelope.new_frame(wire.KIND_MAINTENANCE_STATE)
        self.revised_program = _NO_PROGRAM
        # The bank has served its probation since boot, whatever the flash says.
        self.served = False
        self._boot = boot
        self._runs_a_bank = runs_a_bank
        self.read_banks()

    def describe(self, board: str, mac_address: bytes, reset_cause: int) -> None:
        frame, crash = self.frame, saved_traceback().strip().split(b"\n")[-1]
        frame[wire.MAINTENANCE_STATE_RESET_CAUSE] = reset_cause
        put16(frame, wire.MAINTENANCE_STATE_MPY, getattr(sys.implementation, "_mpy", 0))
        for start, end, value in (
            (wire.MAINTENANCE_STATE_MAC_ADDRESS, wire.MAINTENANCE_STATE_BOARD, mac_address),
            (wire.MAINTENANCE_STATE_BOARD, wire.MAINTENANCE_STATE_CRASH, board.encode()),
            (wire.MAINTENANCE_STATE_CRASH, wire.MAINTENANCE_STATE_END, crash),
        ):
            copy(frame, start, value, 0, min(len(value), end - start))

    def read_banks(self) -> None:
        bank = self._boot["bank"]
        current = _program_in(bank) if self._runs_a_bank else _NO_PROGRAM
        self.revised_program = _program_in(1 - bank) if self._boot["revised"] else _NO_PROGRAM
        both = current + self.revised_program
        copy(self.frame, wire.MAINTENANCE_STATE_PROGRAM, both, 0, len(both))

    def fill(self, holder: int, refusals: int) -> bytearray:
        frame, boot = self.frame, self._boot
        put32(frame, wire.MAINTENANCE_STATE_HOLDER, holder)
        put16(frame, wire.MAINTENANCE_STATE_REFUSALS, refusals)
        frame[wire.MAINTENANCE_STATE_BANK] = boot["bank"]
        stage = wire.STAGE_PROBATION if is_on_probation(boot) and not self.served else boot["stage"]
        stage = stage if self._runs_a_bank else wire.STAGE_LOADER_ONLY
        frame[wire.MAINTENANCE_STATE_STAGE] = stage
        frame[wire.MAINTENANCE_STATE_REVISED] = boot["revised"]
        frame[wire.MAINTENANCE_STATE_ROLLBACK] = boot["rollback"]
        return frame


class Log:
    """It lives in its own frame, and not in the flash: that is not written while lamps are lit."""

    def __init__(self, envelope: "Envelope") -> None:
        self.frame = envelope.new_frame(wire.KIND_MAINTENANCE_LOG)
        self.refusals = 0

    def add(self, result: int, stamp_s: int, source: "Any") -> None:
        frame = self.frame
        self.refusals = min(self.refusals + 1, 0xFFFF)
        put16(frame, wire.MAINTENANCE_LOG_REFUSALS, self.refusals)
        # Three arrays follow one another, so each moves down by one entry.
        for start, size in (
            (wire.MAINTENANCE_LOG_RESULT, 1),
            (wire.MAINTENANCE_LOG_STAMP_S, 4),
            (wire.MAINTENANCE_LOG_ADDRESS, 4),
        ):
            kept = frame[start : start + size * (wire.LOG_ENTRIES - 1)]
            copy(frame, start + size, kept, 0, len(kept))
        frame[wire.MAINTENANCE_LOG_RESULT] = result
        put32(frame, wire.MAINTENANCE_LOG_STAMP_S, stamp_s)
        address = bytes(map(int, source[0].split("."))) if source else bytes(4)
        copy(frame, wire.MAINTENANCE_LOG_ADDRESS, address, 0, 4)


def _program_in(bank: int) -> bytes:
    """It runs at every boot, the loader's too, so no download may make it raise."""
    build = read_record(folder_of(bank) + "/build.rec") or {}
    try:
        return (unhexlify(build.get("hash", "")) + _NO_PROGRAM)[: wire.PROGRAM_HASH_BYTES]
    except (TypeError, ValueError):
        return _NO_PROGRAM
