"""The host's logic unit, run in bench time on the bench's LANs."""

from collections import deque
from random import Random

from railbench.files.reading import choose
from railbench.logic import LogicUnit
from railbench.logic.side import LogicSide
from railbench.station import TerminalSpec
from railbench.station.urls import udp_address
from railbench_hil.core.scheduler import Island, Scheduler
from railbench_hil.emulated.lans.lan import Datagram, Endpoint, Lan
from railbench_protocol import Side
from railbench_protocol.frames import claimed_source
from railbench_protocol.messages import CYCLE_MS

_PORT = 47100
_KEPT_FRAMES = 20_000
_DRIFT_PPM = 50
_CYCLE_US = CYCLE_MS * 1000
# A board that has waited for a hundred others finds the CPU's caches cold, which doubles the cost
# of a cycle. So while terminals cannot reach each other, each runs this many cycles at a time.
_MOST_CYCLES_AT_ONCE = 25


class BenchLogic(LogicUnit):
    """`bench.logic`: a LogicUnit whose sides can be switched off."""

    def __init__(
        self, scheduler: Scheduler, lans: dict[str, Lan], seed: str, number: int = 0
    ) -> None:
        super().__init__()
        self.number = number
        self._duplicates = 0
        self._scheduler, self._seed = scheduler, seed
        self.routes: dict[int, list[tuple[Lan, Endpoint]]] = {}
        # By terminal ID. A lab's terminals have none.
        self.islands: dict[int, Island] = {}
        self.lans = lans
        # The latest frames, as (time_us, data). A capture tells only when they arrived.
        self.sent: deque[tuple[int, bytes]] = deque(maxlen=_KEPT_FRAMES)
        self._random = Random(f"{seed}/phase")
        self._sides = {
            name: BenchLogicSide(name, self, scheduler, Random(f"{seed}/{name}")) for name in lans
        }
        self.power_on()

    def side(self, name: str) -> "BenchLogicSide":
        return self._sides[choose(name, self._sides, "logic side")]

    def power_on(self) -> None:
        """Sides that start together start in step, so boards need stop only once in a cycle."""
        phase_us = self._random.randrange(_CYCLE_US)
        for side in self._sides.values():
            side.start(phase_us)

    def power_off(self) -> None:
        for side in self._sides.values():
            side.power_off()

    def duplicate(self) -> "BenchLogic":
        """A second unit with the same ID and keys, at other addresses. It starts on safe."""
        number = self._duplicates = self._duplicates + 1
        duplicate = BenchLogic(self._scheduler, self.lans, f"{self._seed}/{number}", number)
        duplicate.renumber(self.id)
        for order in self._orders.values():
            duplicate.add(order.spec, order.key)
        duplicate.islands, duplicate.sent = dict(self.islands), self.sent
        return duplicate

    def renumber(self, unit_id: int) -> None:
        """Take another ID, restarting the sides that run."""
        self.id = unit_id
        for name in list(self.running):
            self._sides[name].power_off()
            self._sides[name].power_on()

    def add(self, spec: TerminalSpec, key: bytes | None = None) -> None:
        super().add(spec, key)
        addresses = {name: udp_address(url) for name, url in spec.links.items()}
        self.routes[spec.id] = [(self.lans[name], at) for name, at in addresses.items() if at]


class BenchLogicSide:
    """One side of the logic unit, with its own crystal and an address on each LAN."""

    def __init__(self, name: str, unit: BenchLogic, scheduler: Scheduler, random: Random) -> None:
        self.name = name
        self._unit = unit
        self._scheduler = scheduler
        self._random = random
        self._rate = 1 + random.randint(-_DRIFT_PPM, _DRIFT_PPM) / 1e6
        self._started_us = 0
        self._endpoints = {
            lan: (f"{lan.prefix}.0.{1 + Side[name] + 2 * unit.number}", _PORT)
            for lan in unit.lans.values()
        }
        for lan, (address, _) in self._endpoints.items():
            lan.attach(address, self._expect)

    def power_on(self) -> None:
        self.start(self._random.randrange(_CYCLE_US))

    def start(self, phase_us: int) -> None:
        """Start the side afresh. It remembers only the orders, and its clock starts at zero."""
        if self.name in self._unit.running:
            return
        scheduler = self._scheduler
        self._started_us = scheduler.now_us
        side = self._unit.start_side(
            self.name, lambda: self._own_ms(scheduler.now_us), self._random.getrandbits(30)
        )
        scheduler.barriers.call_at(scheduler.now_us + phase_us, self._cycle, side)

    def power_off(self) -> None:
        self._unit.stop_side(self.name)

    def _own_ms(self, at_us: int) -> int:
        return int((at_us - self._started_us) * self._rate) // 1000

    def _cycle(self, side: LogicSide) -> None:
        if self._unit.running.get(self.name) is not side:
            return
        now_us, period_us = self._scheduler.now_us, round(_CYCLE_US / self._rate)
        # A copy, because in a lab this is another thread, which may come in the middle of `add`.
        for terminal_id in list(self._unit.routes):
            self._send(side, terminal_id, now_us)
        further_us = self._cycles_left_to_islands(now_us + period_us, period_us)
        for at_us in further_us:
            for terminal_id, island in self._unit.islands.items():
                island.barriers.call_at(at_us, self._send, side, terminal_id, at_us)
        next_us = now_us + (1 + len(further_us)) * period_us
        self._scheduler.barriers.call_at(next_us, self._cycle, side)

    def _cycles_left_to_islands(self, first_us: int, period_us: int) -> range:
        only_terminals = len(self._unit.islands) == len(self._scheduler.islands)
        if not only_terminals or not all(lan.is_orderly for lan in self._endpoints):
            return range(0)
        return range(first_us, self._scheduler.end_us, period_us)[: _MOST_CYCLES_AT_ONCE - 1]

    def _send(self, side: LogicSide, terminal_id: int, at_us: int) -> None:
        frame = side.control(terminal_id, self._own_ms(at_us))
        self._unit.sent.append((at_us, frame))
        for lan, endpoint in self._unit.routes[terminal_id]:
            lan.send(at_us, self._endpoints[lan], endpoint, frame)

    def _expect(self, datagram: Datagram) -> None:
        """Queue a frame for its arrival, on the island of the terminal that it names."""
        timeline = self._unit.islands.get(claimed_source(datagram.data), self._scheduler)
        timeline.arrivals.call_at(datagram.time_us, self._receive, datagram)

    def _receive(self, datagram: Datagram) -> None:
        side = self._unit.running.get(self.name)
        if side is not None:
            side.receive(datagram.data, self._own_ms(datagram.time_us))
