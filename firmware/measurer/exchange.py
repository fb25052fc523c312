"""Answers the host. No I/O: a frame comes in, and a sealed frame or None goes out."""

from micropython import const

from common.octets import copy, get16, get32, put16, put32
from common.wire import HEADER_DESTINATION, HEADER_KEYED, HEADER_KIND, MAX_NUMBER
from measurer import wire
from measurer.front_end import BLOCK_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from common.envelope import Envelope
    from measurer.commands import Commands
    from measurer.core import Core

_MOST = const(0xFFFF)
_TRIMS = (
    ("voltage", wire.MEASURER_STATUS_VOLTAGE_TRIM),
    ("coil_a", wire.MEASURER_STATUS_COIL_A_TRIM),
    ("coil_b", wire.MEASURER_STATUS_COIL_B_TRIM),
)


class Health:
    """What the loop notes for the status."""

    def __init__(self, reset_cause: int) -> None:
        self.reset_cause = reset_cause
        self.sample_rate_hz = self.lost_samples = self.worst_pass_us = 0
        self.refused = self.unsent = 0


class Exchange:
    def __init__(
        self,
        own_id: int,
        boot_id: int,
        envelope: "Envelope",
        core: "Core",
        commands: "Commands",
        health: Health,
    ) -> None:
        self._destinations = (own_id, wire.ANY_MEASURER)
        self._boot_id = boot_id
        self._envelope = envelope
        self._core = core
        self._commands = commands
        self._health = health
        self._command_nonce = bytearray(4)
        self._readings = envelope.new_frame(wire.KIND_READINGS)
        self._status = envelope.new_frame(wire.KIND_MEASURER_STATUS)
        put32(self._readings, wire.READINGS_BOOT_ID, boot_id)
        put32(self._status, wire.MEASURER_STATUS_BOOT_ID, boot_id)

    def answer(self, request: bytes, lag_ms: int, on_usb: bool) -> "bytearray | None":
        """`lag_ms` has passed since the end of the latest block. The buffer is used again."""
        valid = not self._envelope.check(request)
        kind = (
            valid
            and get16(request, HEADER_DESTINATION) in self._destinations
            and request[HEADER_KIND]
        )
        if kind == wire.KIND_READINGS_REQUEST:
            frame = self._fill_readings(request, lag_ms)
        elif kind == wire.KIND_MEASURER_COMMAND and (on_usb or request[HEADER_KEYED]):
            self._take_command(request)
            frame = self._fill_status()
        elif kind == wire.KIND_MEASURER_COMMAND:
            frame = self._fill_refusal(request)
        elif kind == wire.KIND_MEASURER_STATUS_REQUEST:
            frame = self._fill_status()
        else:
            self._health.refused = min(self._health.refused + 1, _MOST)
            return None
        # Every one of the messages starts with its nonce.
        copy(frame, wire.READINGS_NONCE, request, wire.READINGS_REQUEST_NONCE, 4)
        self._envelope.seal_answer(frame, request)
        return frame

    def _fill_readings(self, request: bytes, lag_ms: int) -> bytearray:
        frame, store = self._readings, self._core.store
        wanted = store.acknowledged + 1
        if get32(request, wire.READINGS_REQUEST_BOOT_ID) == self._boot_id:
            store.acknowledge(get32(request, wire.READINGS_REQUEST_ACKNOWLEDGED))
            wanted = get32(request, wire.READINGS_REQUEST_WANTED)
        store.fill(frame, wanted)
        put16(frame, wire.READINGS_LATEST_AGE_MS, min(self._core.block * BLOCK_MS + lag_ms, _MOST))
        return frame

    def _take_command(self, request: bytes) -> None:
        if (
            get32(request, wire.MEASURER_COMMAND_BOOT_ID) == self._boot_id
            and get32(request, wire.MEASURER_COMMAND_COMMANDS) == self._commands.taken
        ):
            value = get32(request, wire.MEASURER_COMMAND_VALUE)
            self._commands.take(request[wire.MEASURER_COMMAND_ACTION], value)
            copy(self._command_nonce, 0, request, wire.MEASURER_COMMAND_NONCE, 4)

    def _fill_refusal(self, request: bytes) -> bytearray:
        """Only this answer shows it, so a command that is running over USB is not disturbed."""
        frame = self._fill_status()
        copy(frame, wire.MEASURER_STATUS_COMMAND_NONCE, request, wire.MEASURER_COMMAND_NONCE, 4)
        frame[wire.MEASURER_STATUS_OUTCOME] = wire.OUTCOME_NEEDS_KEY
        return frame

    def _fill_status(self) -> bytearray:
        frame, core, health, settings = self._status, self._core, self._health, self._core.settings
        put32(frame, wire.MEASURER_STATUS_LATEST, core.store.latest)
        put32(frame, wire.MEASURER_STATUS_ACKNOWLEDGED, core.store.acknowledged)
        put32(frame, wire.MEASURER_STATUS_COMMANDS, self._commands.taken)
        copy(frame, wire.MEASURER_STATUS_COMMAND_NONCE, self._command_nonce, 0, 4)
        frame[wire.MEASURER_STATUS_OUTCOME] = self._commands.outcome
        frame[wire.MEASURER_STATUS_TUNING] = settings["tuning"]
        frame[wire.MEASURER_STATUS_VOLTAGE_RANGE] = core.voltage.ranger.range
        frame[wire.MEASURER_STATUS_CURRENT_RANGE] = core.current.ranger.range
        for name, at in _TRIMS:
            for trim in settings[name]:
                at = put16(frame, at, trim)
        put16(frame, wire.MEASURER_STATUS_RETURN_TRIM, settings["return"])
        put32(frame, wire.MEASURER_STATUS_RETURN_ZERO_UV, settings["return_zero_uv"])
        put16(frame, wire.MEASURER_STATUS_SAMPLE_RATE_HZ, health.sample_rate_hz)
        put32(frame, wire.MEASURER_STATUS_LOST_SAMPLES, min(health.lost_samples, MAX_NUMBER))
        put32(frame, wire.MEASURER_STATUS_WORST_PASS_US, health.worst_pass_us)
        put16(frame, wire.MEASURER_STATUS_REFUSED, health.refused)
        put16(frame, wire.MEASURER_STATUS_UNSENT, min(health.unsent, _MOST))
        frame[wire.MEASURER_STATUS_RESET_CAUSE] = health.reset_cause
        return frame
