"""The object that a test holds for a measurer: its inputs, its faults and its readings."""

from collections.abc import Callable
from random import Random

from railbench.measurer import Collector, Errand, Gap, Reading, tuning_of
from railbench.measurer.calibration import calibration_command
from railbench.measurer.kit import MeasurerSpec
from railbench.measurer.peer import Peer
from railbench.measurer.wiring import measurer_circuit
from railbench_hil.core.durations import duration_us
from railbench_hil.core.errors import BenchError
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.factory import BoardFactory
from railbench_hil.emulated.lans.lan import LATENCY_US, Endpoint, Socket
from railbench_hil.fmea.modes import failure_modes
from railbench_hil.measurer.adc_feed import AdcFeed
from railbench_hil.measurer.signals import Bursts, Signal, sine, traction
from railbench_protocol.measurer import MeasurerAction, MeasurerCommand, MeasurerStatus, Outcome

_POLL_MS = 50
_ERRAND_MS = 20_000
_MODELLED = ("pin", "wire", "switch")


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
        factory: BoardFactory,
        run: Callable[[float], None],
        spec: MeasurerSpec,
        key: bytes | None,
        board: EmulatedBoard,
        endpoint: Endpoint,
        probes: AdcFeed,
    ) -> None:
        self.name = spec.name
        self.spec = spec
        self.key = key
        self.board = board
        # On LAN A, even if its link is serial.
        self.endpoint = endpoint
        self.probes = probes
        # Each change of the three inputs' levels, as (time_us, levels). A waveform's is None.
        self.history: list[tuple[int, tuple[float | None, ...]]] = [
            (factory.scheduler.now_us, (0, 0, 0))
        ]
        # For each entry of `history`, the frequency and kind of its voltage and of its current.
        self.carriers: list[tuple[tuple[int, bool], ...]] = [2 * ((int(spec.hz), spec.smet),)]
        # Each `disturb` or jump of frequency, as its time_us and which inputs it changed.
        self.disturbed: list[tuple[int, list[bool]]] = []
        self._run = run
        self._seed = factory.seed
        self._scheduler = factory.scheduler
        self._random = Random(f"{self._seed}/measurer/{spec.name}")
        self._hz, self._smet = int(spec.hz), spec.smet
        self._off_hz: list[float] = [0, 0, 0]
        self._socket: Socket = factory.lans["A"].socket()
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
        self.history.append((self._scheduler.now_us, tuple(_level(*each) for each in levels)))
        kinds = zip((voltage, current), self.carriers[-1], strict=True)
        tuning = self._hz, self._smet
        self.carriers.append(tuple(before if given is None else tuning for given, before in kinds))
        given = [each is not None for each in (voltage, current, return_current)]
        retuned = [now and was != off_hz for now, was in zip(given, self._off_hz, strict=True)]
        self._off_hz = [off_hz if now else self._off_hz[at] for at, now in enumerate(given)]
        if any(retuned):
            self.disturbed.append((self._scheduler.now_us, retuned))
        if voltage is not None:
            self.probes.voltage = self._carrier(voltage, self._hz + off_hz)
        if current is not None:
            self.probes.current = self._carrier(current, self._hz + off_hz)
        if callable(return_current):
            self.probes.return_current = return_current
        elif return_current is not None:
            self.probes.return_current = traction(return_current, 6 * (self._hz + off_hz))

    def disturb(
        self,
        voltage: Signal | None = None,
        current: Signal | None = None,
        return_current: Signal | None = None,
    ) -> None:
        """Add interference to the inputs, in place of any earlier disturbance of all three."""
        given, before = [voltage, current, return_current], self.probes.disturbances
        changed = [new is not old for new, old in zip(given, before, strict=True)]
        self.disturbed.append((self._scheduler.now_us, changed))
        self.probes.disturbances = given

    def fail(self, item: str, mode: str) -> None:
        """Give a pin, a wire or a switch a fault, by the names of `railbench fmea measurer`."""
        known = failure_modes(measurer_circuit(self.board.spec), [""])
        modes = [
            each.mode
            for each in known
            if each.item == item and each.kind in _MODELLED and not item.startswith("ETH_")
        ]
        if mode not in modes:
            choices = f"Its modes are {', '.join(modes)}" if modes else "There is no such item"
            raise BenchError(f"fault not injected: {item} {mode}. {choices}.")
        self.probes.fail(item, mode)

    def mend(self) -> None:
        """End all that `fail` began."""
        for item in list(self.probes.front_end.netlist.modes):
            self.probes.fail(item, None)

    def dip(self, ms: float, share: float = 0.85) -> None:
        """Let its 3.3 V sag to this share. The processor alone would ride that out."""
        self.probes.dip(duration_us(ms), share)

    def spoil_reads(self, share: float) -> None:
        """Make this share of the ADC's reads outliers or failures, as an ESP32's can be."""
        if not 0 <= share <= 0.1:
            raise BenchError(f"fault not injected: spoil 0 to 0.1 of the reads, not {share}")
        self.probes.converter.spoil(share)

    def listen(self) -> Log:
        """Collect its readings from now on, over its link, into a log that grows."""
        if self._log is None:
            self._log = Log()
            self._poll()
        return self._log

    def status(self) -> MeasurerStatus:
        """Ask for its status. This and the commands below use the link, so they take bench time."""
        return self.command(None)

    def tune(self, hz: int, smet: bool = False) -> MeasurerStatus:
        status = self.command(MeasurerAction.TUNE, tuning_of(hz, smet))
        if status.outcome == Outcome.DONE:
            self._hz, self._smet = hz, smet
        return status

    def calibrate(self, quantity: str, true_value: float) -> MeasurerStatus:
        """Calibrate "voltage", "current" or "return" to a true value. See the status."""
        return self.command(*calibration_command(quantity, true_value))

    def command(self, action: MeasurerAction | None, value: int = 0) -> MeasurerStatus:
        errand = self._errand = Errand(self.spec.id, self.key, action, value, random=self._random)
        for _ in range(0, _ERRAND_MS, 10):
            self._send(errand.request(self._scheduler.now_us // 1000))
            self._run(10)
            self._receive()
            if errand.result:
                return errand.result
        raise BenchError(f"{self.name} gave no status within {_ERRAND_MS} ms")

    def begin_calibration(self, quantity: str, true_value: float) -> None:
        """Send the command, and return as soon as it has been taken. Nobody awaits its outcome."""
        status, (action, value) = self.status(), calibration_command(quantity, true_value)
        command = MeasurerCommand(0, status.boot_id, status.commands, action, value)
        self._send(Peer(self.spec.id, self.key, self._random).frame(command))
        self.status()

    def _carrier(self, given: complex | Signal, hz: float) -> Signal:
        if callable(given):
            return given
        if self._smet:
            return Bursts(abs(given), hz, seed=self._seed)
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
