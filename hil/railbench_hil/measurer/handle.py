"""A measurer on the bench, as a test handles it."""

from random import Random
from typing import TYPE_CHECKING

from railbench.measurer import Collector, Errand, Gap, Reading, tuning_of
from railbench.measurer.calibration import order_for
from railbench.measurer.kit import MeasurerSpec
from railbench_hil.boards.board import Board
from railbench_hil.errors import BenchError
from railbench_hil.measurer.probes import Probes
from railbench_hil.measurer.signals import Bursts, Signal, sine, traction
from railbench_hil.network.lan import LATENCY_US, Endpoint, Socket
from railbench_hil.scheduler import Scheduler
from railbench_protocol.measurer import MeasurerAction, MeasurerStatus

if TYPE_CHECKING:
    from railbench_hil.bench import Bench

_POLL_MS = 50
_ERRAND_MS = 20_000


class Log:
    """Everything that a measurer has sent to the bench's own collector, which acknowledges it."""

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self.gaps: list[Gap] = []
        # For each boot, the bench time at which its clock read 0.
        self.origins_ms: dict[int, float] = {}
        # And the earliest that this can have been, if every answer was delayed.
        self.earliest_origins_ms: dict[int, float] = {}

    def time_ms(self, reading: Reading) -> float:
        """The bench time at which the reading's window ended."""
        return self.origins_ms[reading.boot_id] + reading.board_ms

    def bounds_ms(self, reading: Reading) -> tuple[float, float]:
        """The earliest and the latest that it can have ended."""
        earliest_ms = self.earliest_origins_ms[reading.boot_id] + reading.board_ms
        return min(earliest_ms, self.time_ms(reading)), self.time_ms(reading)

    def since(self, time_ms: float) -> list[Reading]:
        """The readings that ended after that bench time."""
        return [each for each in self.readings if self.time_ms(each) > time_ms]


class Measurer:
    def __init__(
        self,
        bench: "Bench",
        scheduler: Scheduler,
        spec: MeasurerSpec,
        key: bytes | None,
        board: Board,
        endpoint: Endpoint,
        probes: Probes,
    ) -> None:
        self.name = spec.name
        self.spec = spec
        self.key = key
        self.board = board
        # On LAN A, even if its link is serial.
        self.endpoint = endpoint
        self.probes = probes
        # Each change of the three inputs' levels, as (time_us, levels). A waveform's is None.
        self.history: list[tuple[int, tuple[float | None, ...]]] = [(bench.now_us, (0, 0, 0))]
        self._bench = bench
        self._scheduler = scheduler
        self._random = Random(f"{bench.seed}/measurer/{spec.name}")
        self._hz, self._smet = int(spec.hz), spec.smet
        self._socket: Socket = bench.lan("A").socket()
        self._collector = Collector(spec.id, key, random=self._random)
        self._errand: Errand | None = None
        self._log: Log | None = None

    def apply(
        self,
        voltage: complex | Signal | None = None,
        current: complex | Signal | None = None,
        return_current: float | Signal | None = None,
        off_hz: float = 0,
    ) -> None:
        """Change what is given, from now on.

        A number is the RMS of what the measurer is tuned to, plus `off_hz`, steady or in bursts
        that are in step all over the bench. For the return current it is the DC, with a
        rectifier's ripple.
        """
        levels = zip((voltage, current, return_current), self.history[-1][1], strict=True)
        self.history.append((self._bench.now_us, tuple(_level(*each) for each in levels)))
        if voltage is not None:
            self.probes.voltage = self._carrier(voltage, self._hz + off_hz)
        if current is not None:
            self.probes.current = self._carrier(current, self._hz + off_hz)
        if callable(return_current):
            self.probes.return_current = return_current
        elif return_current is not None:
            self.probes.return_current = traction(return_current, 6 * (self._hz + off_hz))

    def listen(self) -> Log:
        """Collect its readings from now on, over its link, into a log that grows."""
        if self._log is None:
            self._log = Log()
            self._poll()
        return self._log

    def status(self) -> MeasurerStatus:
        """This and the methods below take bench time, as they go over the link."""
        return self.command(None)

    def tune(self, hz: int, smet: bool = False) -> MeasurerStatus:
        tuning = tuning_of(hz, smet)
        self._hz, self._smet = hz, smet
        return self.command(MeasurerAction.TUNE, tuning)

    def calibrate(self, quantity: str, true_value: float) -> MeasurerStatus:
        """Tell it what "voltage", "current" or "return" it is given. See the status's outcome."""
        return self.command(*order_for(quantity, true_value))

    def command(self, action: MeasurerAction | None, value: int = 0) -> MeasurerStatus:
        errand = self._errand = Errand(self.spec.id, self.key, action, value, random=self._random)
        for _ in range(0, _ERRAND_MS, 10):
            self._send(errand.request(self._bench.now_ms))
            self._bench.run(ms=10)
            self._receive()
            if errand.result:
                return errand.result
        raise BenchError(f"{self.name} gave no status within {_ERRAND_MS} ms")

    def _carrier(self, given: complex | Signal, hz: float) -> Signal:
        if callable(given):
            return given
        if self._smet:
            return Bursts(abs(given), hz, seed=self._bench.seed)
        return sine(given, hz)

    def _poll(self) -> None:
        self._receive()
        self._send(self._collector.request(self._scheduler.now_us / 1000))
        self._scheduler.barriers.call_at(self._scheduler.now_us + 1000 * _POLL_MS, self._poll)

    def _send(self, frame: bytes | None) -> None:
        if frame:
            self._socket.send(frame, self.endpoint)

    def _receive(self) -> None:
        log, received = self._log, self._socket.received
        for arrived_us, _, _, data in received:
            if self._errand:
                self._errand.receive(data)
            if log and (batch := self._collector.receive(data, arrived_us / 1000)):
                log.readings += batch.readings
                log.gaps += batch.gaps
                self._collector.acknowledge()
                # No answer comes early, so the least delayed one tells the time best.
                origin_ms = (arrived_us - LATENCY_US) / 1000 - batch.board_ms
                boot_id = batch.position.boot_id
                log.origins_ms[boot_id] = min(origin_ms, log.origins_ms.get(boot_id, origin_ms))
                earliest_ms = log.earliest_origins_ms.get(boot_id, 0)
                log.earliest_origins_ms[boot_id] = max(batch.asked_ms - batch.board_ms, earliest_ms)
        received.clear()


def _level(given: complex | Signal | None, before: float | None) -> float | None:
    if given is None:
        return before
    return None if callable(given) else abs(given)
