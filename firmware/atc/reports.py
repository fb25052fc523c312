"""The frames that a channel sends, in buffers made at boot."""

from atc import wire
from atc.rules import BANDS
from common.octets import copy, crc16, put16, put32
from common.wire import CRC_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from atc.core import VotingChannel
    from common.envelope import Envelope
    from common.uptime import Uptime


class Reports:
    def __init__(self, core: "VotingChannel", envelope: "Envelope") -> None:
        self._core = core
        self._envelope = envelope
        self._state = envelope.new_frame(wire.KIND_ATC_STATE)
        self._state[wire.ATC_STATE_CHANNEL] = core.channel
        self._status = envelope.new_frame(wire.KIND_ATC_STATUS)

    def state(self, uptime: "Uptime") -> bytearray:
        core, frame = self._core, self._state
        speed_m_h = core.tachometer.speed_m_h
        put32(frame, wire.ATC_STATE_STAMP_S, uptime.seconds)
        put16(frame, wire.ATC_STATE_STAMP_MS, uptime.ms)
        put32(frame, wire.ATC_STATE_SPEED_M_H, abs(speed_m_h))
        frame[wire.ATC_STATE_BACKWARD] = speed_m_h < 0
        frame[wire.ATC_STATE_BAND_KMH] = 0 if core.channel == 3 else core.bracket.kmh
        frame[wire.ATC_STATE_ASPECT] = core.aspect
        frame[wire.ATC_STATE_BRAKE] = core.brake
        put16(frame, wire.ATC_STATE_CAUSES, core.causes)
        frame[wire.ATC_STATE_CONFIRMED] = core.confirmed
        frame[wire.ATC_STATE_VOTE] = core.vote
        frame[wire.ATC_STATE_AGAINST] = core.voter.against
        frame[wire.ATC_STATE_CUT_OUT] = core.voter.cut_out
        crc_at = len(frame) - CRC_BYTES
        put16(frame, crc_at, crc16(frame, crc_at))
        return frame

    def status(self, request: bytes, result: int, worst_pass_us: int) -> bytearray:
        core, tachometer, frame = self._core, self._core.tachometer, self._status
        _, _, service, emergency, spotting = BANDS[core.bracket.band]
        if core.channel == 3:
            service = emergency = spotting = 0
        copy(frame, wire.ATC_STATUS_NONCE, request, wire.ATC_REQUEST_NONCE, 4)
        frame[wire.ATC_STATUS_RESULT] = result
        put16(frame, wire.ATC_STATUS_WHEEL_MM, tachometer.wheel_mm)
        put32(frame, wire.ATC_STATUS_GENERATOR_MHZ, tachometer.generator_mhz)
        put32(frame, wire.ATC_STATUS_EXCITATION_MHZ, tachometer.excitation_mhz)
        put16(frame, wire.ATC_STATUS_DECEL_M_H_S, (0, service, emergency)[core.brake])
        frame[wire.ATC_STATUS_SPOTTING] = spotting
        frame[wire.ATC_STATUS_SYNC] = core.sync
        put32(frame, wire.ATC_STATUS_WORST_PASS_US, worst_pass_us)
        self._envelope.seal_answer(frame, request)
        return frame
