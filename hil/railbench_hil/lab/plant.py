"""The stands in use, as of one moment of bench time that follows the wall clock.

What a test sees of the plant changes only while it runs the bench, and is timed by the rigs. So
a host that looks late sees the same as one that looks in time.
"""

import time
from functools import partial

from railbench_hil.core.scheduler import Island
from railbench_hil.lab.board import LabBoard
from railbench_hil.lab.clock import MOST_LAG_US, WallScheduler
from railbench_hil.lab.fixture import Fixture
from railbench_hil.lab.loads import Loads

_STEP_US = 10_000
_FIRST_BOOT_US = 1_000_000


class LabPlant:
    def __init__(self, clock: WallScheduler) -> None:
        # An island with no boards: only the agenda and the time of the equipment's models.
        self.island = Island(0, latency_us=0)
        self.boards: list[LabBoard] = []
        self.loads: list[Loads] = []
        self._clock = clock
        self._fixtures: list[Fixture] = []
        self._only_waiting = False

    @property
    def now_us(self) -> int:
        """Bench time. It may lag a little, so that many short runs take no longer than one long."""
        return max(self.island.now_us, self._clock.read_us() - MOST_LAG_US)

    def add(self, board: LabBoard) -> None:
        """Follow its rig from now on."""
        self.boards.append(board)
        fixture = board.fixture
        fixture.rig.watch(fixture.watchers)
        fixture.rig.on_answer = partial(self._note_answer, fixture.rig.name)
        fixture.advance = lambda wall_us: self.run_until(wall_us - (self._clock.origin_us or 0))
        self._fixtures.append(fixture)

    def run_until(self, end_us: int) -> None:
        clock, island = self._clock, self.island
        while clock.origin_us is not None and island.now_us < end_us:
            step_us = min(end_us, max(island.now_us + _STEP_US, clock.read_us()))
            time.sleep(max(0, step_us - clock.read_us()) / 1e6)
            self._poll_until(clock.origin_us + step_us)
            for fixture in self._fixtures:
                fixture.hand_over(island, clock.origin_us, island.now_us, step_us)
            island.begin_turn(step_us)
            self._check()

    def _poll_until(self, wall_us: int) -> None:
        while behind := [each.rig for each in self._fixtures if each.rig.known_us < wall_us]:
            self._only_waiting = self._is_first_boot()
            for rig in behind:
                rig.begin_poll()
            for rig in behind:
                rig.finish()
            self._only_waiting = False

    def _is_first_boot(self) -> bool:
        """Whether no pin has moved yet. A stall then misses nothing, and emulators have one."""
        moved = any(each.has_seen_an_edge for each in self._fixtures)
        return not moved and self._clock.read_us() < _FIRST_BOOT_US

    def _note_answer(self, rig: str, took_us: int) -> None:
        if not self._only_waiting:
            self._clock.note_stall(took_us, rig)

    def _check(self) -> None:
        self._clock.check()
        for board in self.boards:
            board.check()
        for loads in self.loads:
            loads.check(self.island.now_us)
