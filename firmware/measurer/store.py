"""The latest readings, numbered, until newer ones push them out (K7)."""

from common.octets import copy, put16, put32
from measurer import wire
from measurer.wire import BATCH_READINGS, STORED_READINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from measurer.channels import CarrierChannel, ReturnChannel

# Where each of a batch's arrays starts, and the bytes of its entries.
_COLUMNS = (
    (wire.READINGS_VOLTAGE_UV, 4),
    (wire.READINGS_CURRENT_UA, 4),
    (wire.READINGS_RETURN_DA, 2),
    (wire.READINGS_VOLTAGE_FLAWS, 1),
    (wire.READINGS_CURRENT_FLAWS, 1),
    (wire.READINGS_RETURN_FLAWS, 1),
    (wire.READINGS_TUNING, 1),
)
_ZEROS = bytes(4 * BATCH_READINGS)


class Store:
    """It has a ring for each array of a batch, in the wire's form, so sending is only copying."""

    def __init__(self) -> None:
        self.latest = 0
        self.acknowledged = 0
        self._rings = [bytearray(size * STORED_READINGS) for _, size in _COLUMNS]

    def add(
        self,
        voltage: "CarrierChannel",
        current: "CarrierChannel",
        returned: "ReturnChannel",
        tuning: int,
    ) -> None:
        self.latest += 1
        rings, slot = self._rings, self.latest % STORED_READINGS
        put32(rings[0], 4 * slot, voltage.value)
        put32(rings[1], 4 * slot, current.value)
        put16(rings[2], 2 * slot, returned.value)
        rings[3][slot] = voltage.flaws
        rings[4][slot] = current.flaws
        rings[5][slot] = returned.flaws
        rings[6][slot] = tuning

    def acknowledge(self, number: int) -> None:
        if self.acknowledged < number <= self.latest:
            self.acknowledged = number

    def fill(self, frame: bytearray, wanted: int) -> None:
        oldest = max(self.latest - STORED_READINGS, 0) + 1
        first = min(max(wanted, oldest), self.latest + 1)
        slot = first % STORED_READINGS
        # A batch stops short at the rings' end.
        count = min(self.latest + 1 - first, BATCH_READINGS, STORED_READINGS - slot)
        put32(frame, wire.READINGS_LATEST, self.latest)
        put32(frame, wire.READINGS_OLDEST, oldest)
        put32(frame, wire.READINGS_ACKNOWLEDGED, self.acknowledged)
        put32(frame, wire.READINGS_FIRST, first)
        frame[wire.READINGS_COUNT] = count
        for column in range(len(_COLUMNS)):
            at, size = _COLUMNS[column]
            at = copy(frame, at, self._rings[column], size * slot, size * count)
            copy(frame, at, _ZEROS, 0, size * (BATCH_READINGS - count))
