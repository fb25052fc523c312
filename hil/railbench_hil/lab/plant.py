"""The stands in use, as of one moment of bench time that follows the wall clock.

What a test sees of the plant changes only while it runs the bench, and is timed by the rigs. So
a host that looks late sees the same as one that looks in time.
"""

import time
from contextlib import ExitStack
from functools import partial

from railbench_hil.lab.board import LabBoard
from railbench_hil.lab.clock import WallScheduler
from railbench_hil.lab.fixture import Fixture
from railbench_hil.lab.loads import Loads
from railbench_hil.scheduler import Island

_STEP_US = 10_000
# How far behind the wall clock a test may act. Short runs use this to keep their pace.
_MOST_LAG_US = 15_000


class LabPlant:
    def __init__(self, clock: WallScheduler) -> None:
        # An island with no boards: only the agenda and the time of the equipment's models.
        self.island = Island(0, latency_us=0)
        self.boards: list[LabBoard] = []
        self.loads: list[Loads] = []
        self._clock = clock
        self._fixtures: list[Fixture] = []

    @property
    def now_us(self) -> int:
        return max(self.island.now_us, self._clock.read_us() - _MOST_LAG_US)

    def add(self, fixture: Fixture) -> None:
        """Follow its rig from now on."""
        fixture.rig.watch(fixture.watchers)
        fixture.rig.on_answer = partial(self._clock.note_stall, what=fixture.rig.name)
        fixture.catch_up = lambda: self.run_until(self._clock.read_us())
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
            with ExitStack() as answers:
                for rig in behind:
                    rig.begin_poll()
                    answers.callback(rig.finish)

    def _check(self) -> None:
        self._clock.check()
        for board in self.boards:
            board.check()
        for loads in self.loads:
            loads.check(self.island.now_us)
