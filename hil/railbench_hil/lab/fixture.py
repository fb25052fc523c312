"""One side of a stand: its rig, what that is wired to, and the rig's edges in bench time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from railbench.boards import load_board
from railbench_hil.core.errors import Unavailable
from railbench_hil.core.scheduler import Agenda
from railbench_hil.lab.clock import WallScheduler, wall_us
from railbench_hil.lab.labfile import WIRES, Stand
from railbench_hil.lab.rig import Rig

# A rig reads its clock for a report within this of doing the command.
_JUST_BEFORE_US = 1000


class Fixture:
    """The rig of one side of a stand, with its wiring: a test fixture in the hardware sense."""

    def __init__(self, name: str, stand: Stand, side: str, rig: Rig, clock: WallScheduler) -> None:
        self.name = name
        self.stand = stand
        self.side = stand.sides[side]
        self.rig = rig
        self.pins = load_board(stand.rig_board).rig_pins
        # By the rig's GPIO: watchers[gpio](time_us, level).
        self.watchers: dict[int, Callable[[int, int], None]] = {}
        # Runs the bench until this wall time.
        self.advance: Callable[[int], None] = lambda _: None
        self.read_clock_us = clock.read_us
        self._levels: dict[int, int] = {}
        self._last_edge_us = 0

    @property
    def has_seen_an_edge(self) -> bool:
        return bool(self._levels)

    def has(self, wire: str) -> bool:
        return wire in self.stand.wired

    def need(self, wire: str) -> None:
        if not self.has(wire):
            stand = self.name.rpartition(".")[0]
            raise Unavailable(f'this needs {WIRES[wire]}: {stand}.wired lacks "{wire}"')

    @contextmanager
    def powered(self) -> Iterator[None]:
        """Keep the board powered, even through work that outlasts the rig's session timeout."""
        with self.rig.holding({self.pins.power: 1}):
            yield
        self.rig.drive({self.pins.power: 0})

    def catch_up(self) -> None:
        """Bring the bench up to the present, so that a test sees at once what it has done."""
        self.advance(wall_us())

    def switch(self, levels: dict[int, int]) -> None:
        self.rig.drive(levels)
        self.catch_up()

    def hold(self, gpio: int, level: int | None) -> None:
        """Drive a probe or let it go. As on an emulated bench, this shows only in the next run."""
        self.catch_up()
        self.rig.release([gpio]) if level is None else self.rig.drive({gpio: level})
        # The test's next deadline then counts from the fault, however long the command took.
        before_us = self.rig.known_us - _JUST_BEFORE_US
        self.advance(before_us)
        self.rig.on_answer(wall_us() - before_us)

    def hand_over(self, plant: Agenda, origin_us: int, from_us: int, until_us: int) -> None:
        """Queue the watchers' calls on `plant`, for the rig's edges in this span of bench time."""
        edges = self.rig.edges
        while edges and edges[0][0] - origin_us <= until_us:
            seen_us, gpio, level = edges.popleft()
            # The same level twice is a pulse that was over before the rig could look.
            for each in [1 - level, level] if self._levels.get(gpio, 0) == level else [level]:
                at_us = self._last_edge_us = max(
                    seen_us - origin_us, from_us, self._last_edge_us + 1
                )
                plant.call_at(at_us, self.watchers[gpio], at_us, each)
            self._levels[gpio] = level
