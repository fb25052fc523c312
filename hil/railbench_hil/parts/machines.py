"""Point machines: a lock, a motor behind a direction interlock, and detection contacts."""

from dataclasses import dataclass

from railbench.station.kinds import POINT_OUTPUTS
from railbench.station.terminals import names_in
from railbench_hil.core.scheduler import Island
from railbench_hil.parts.equipment import ZERO_MV, Equipment, History, LoadEnds, conducts

_STROKE_US = 3_000_000
# No two machines are quite alike.
_STROKE_STEP_US = 100_000
_DETECTION_MV = {None: ZERO_MV, "normal": 900, "reverse": 1600}
_UNLOCK, _NORMAL, _REVERSE = 1, 2, 4
_FEEDS = ("UNLOCK", "TO_NORMAL", "TO_REVERSE")
# The taps of the channel that has no relay are on the machines.
_TAPPED_CHANNEL = 3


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
        self._ends = LoadEnds(fed=False, closed=False, joined=True)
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
        powered = self._switch()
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

    def own_ends(self, channel: int) -> LoadEnds | None:
        return self._ends if channel == _TAPPED_CHANNEL else None

    def _switch(self) -> int:
        """Follow the relays' contacts to what has power at the machines."""
        faults = self.faults
        unlock, normal, reverse = (self.powered & each for each in (_UNLOCK, _NORMAL, _REVERSE))
        # Each direction's relay breaks the other's feed, so asking for both gives neither.
        switched = (
            conducts(faults, "unlock feed", unlock),
            conducts(faults, "normal make", normal)
            and conducts(faults, "reverse break", not reverse),
            conducts(faults, "reverse make", reverse)
            and conducts(faults, "normal break", not normal),
        )
        modes, common = [faults.get(wire) for wire in _FEEDS], faults.get("COMMON")
        has_supply = "MOTOR+" not in faults
        fed = sum(
            (mode == "high" or (is_on and has_supply and not mode)) << index
            for index, (is_on, mode) in enumerate(zip(switched, modes, strict=True))
        )
        closed = common == "low" or (conducts(faults, "unlock return", unlock) and not common)
        motor = faults.get("MOTOR_COMMON")
        joins = conducts(faults, "normal return", normal) or conducts(
            faults, "reverse return", reverse
        )
        motor_closed = motor == "low" or (closed and joins and not motor)
        # The windings and a resistor join every wire to the common, and so to each other.
        live = fed & _UNLOCK or common == "high" or (motor == "high") or (fed and not motor)
        tapped = bool(fed & _UNLOCK or (live and not closed))
        earthed = "low" in (*modes, motor) and not tapped
        self._ends = LoadEnds(tapped, closed or earthed, not common)
        turning = fed & (_NORMAL | _REVERSE) if motor_closed else 0
        return (fed & _UNLOCK if closed else 0) | (turning if turning != _NORMAL | _REVERSE else 0)

    def _await_contacts(self) -> None:
        """Look again when the next machine leaves an end or reaches one."""
        waits_us = []
        for machine in self.machines:
            to_go_us = abs(machine.ends_us[self._direction > 0] - machine.travel_us)
            if to_go_us:
                waits_us.append(1 if machine.position else to_go_us)
        if waits_us:
            self.island.call_at(self.island.now_us + min(waits_us), self.update)
