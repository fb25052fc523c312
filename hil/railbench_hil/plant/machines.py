"""Point machines: a lock, a motor behind a direction interlock, and detection contacts."""

from dataclasses import dataclass

from railbench.station.terminals import POINT_OUTPUTS, names_in
from railbench_hil.plant.equipment import ZERO_MV, Equipment, History
from railbench_hil.scheduler import Island

_STROKE_US = 3_000_000
# No two machines are quite alike.
_STROKE_STEP_US = 100_000
_DETECTION_MV = {None: ZERO_MV, "normal": 900, "reverse": 1600}
_UNLOCK, _NORMAL, _REVERSE = 1, 2, 4


@dataclass
class Machine:
    stroke_us: int
    # How long the motor would take to bring it back to normal.
    travel_us: int = 0
    # The part of the stroke that nothing obstructs.
    free_us: tuple[int, int] | None = None
    detection_broken: bool = False

    @property
    def position(self) -> str | None:
        return {0: "normal", self.stroke_us: "reverse"}.get(self.travel_us)

    @property
    def ends_us(self) -> tuple[int, int]:
        return self.free_us or (0, self.stroke_us)

    def obstruct(self) -> None:
        """Block the last tenth of the way to each end at which the machine does not lie."""
        margin_us = self.stroke_us // 10
        self.free_us = (
            min(margin_us, self.travel_us),
            max(self.stroke_us - margin_us, self.travel_us),
        )


class PointMachines(Equipment):
    def __init__(self, island: Island, count: int) -> None:
        super().__init__(island)
        self.machines = [Machine(_STROKE_US + each * _STROKE_STEP_US) for each in range(count)]
        self.position = History[str | None](island, "normal")
        self.energised = History(island, frozenset[str]())
        self._direction = 0
        self._moved_until_us = island.now_us

    def move(self) -> None:
        """Bring the machines up to now."""
        run_us = self._direction * (self.island.now_us - self._moved_until_us)
        self._moved_until_us = self.island.now_us
        for machine in self.machines:
            low_us, high_us = machine.ends_us
            machine.travel_us = min(max(machine.travel_us + run_us, low_us), high_us)

    def update(self) -> None:
        self.move()
        powered = self.powered & (_UNLOCK | _NORMAL | _REVERSE)
        # Each direction's relay breaks the other's feed, so asking for both gives neither.
        if powered & _NORMAL and powered & _REVERSE:
            powered &= _UNLOCK
        self._direction = {_UNLOCK | _NORMAL: -1, _UNLOCK | _REVERSE: 1}.get(powered, 0)
        self.energised.note(names_in(powered, POINT_OUTPUTS))
        positions = {machine.position for machine in self.machines}
        self.position.note(positions.pop() if len(positions) == 1 else None)
        self.senses_changed()
        if self._direction:
            self._await_contacts()

    def sense_mv(self, channel: int) -> int:
        if channel >= len(self.machines) or self.machines[channel].detection_broken:
            return ZERO_MV
        return _DETECTION_MV[self.machines[channel].position]

    def _await_contacts(self) -> None:
        """Look again when the next machine leaves an end or reaches one."""
        waits_us = []
        for machine in self.machines:
            to_go_us = abs(machine.ends_us[self._direction > 0] - machine.travel_us)
            if to_go_us:
                waits_us.append(1 if machine.position else to_go_us)
        if waits_us:
            self.island.call_at(self.island.now_us + min(waits_us), self.update)
