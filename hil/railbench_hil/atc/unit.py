"""The object that a test or a run holds for the ATC on an emulated bench."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from railbench.atc.indicator import STALE_MS, Indication, of_unit
from railbench.atc.settings import CHANNELS, channel_record, wheel_record
from railbench.boards import BoardSpec
from railbench.provision.sources import Files
from railbench_hil.atc.circuit import LATENCY_US, AtcCircuit
from railbench_hil.atc.contacts import WireHistory, Wires
from railbench_hil.atc.faults import inject
from railbench_hil.atc.feed import SceneFeed
from railbench_hil.atc.scene import Scene, Steady
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.factory import BoardFactory
from railbench_protocol import FrameError, Unstuffer, decode
from railbench_protocol.atc import AtcState


class AtcUnit:
    """The ATC's three channels, from `bench.atc`. Times are in seconds from their power-up."""

    def __init__(self, boards: list[EmulatedBoard], scene: Scene, wheel_mm: int, seed: int) -> None:
        self._island = boards[0].driver.island
        self.origin_us = self._island.now_us
        self.scene = scene
        self.history = WireHistory()
        self.circuit = AtcCircuit(boards, lambda live: self.history.note(self.now_s, live))
        self.channels = self.circuit.channels
        self.feed = SceneFeed(boards, scene, wheel_mm, seed, self.circuit.passes_test_pulses)
        self._switched_off: list[EmulatedBoard] = []

    @property
    def now_s(self) -> float:
        return (self._island.now_us - self.origin_us) / 1e6

    @property
    def wires(self) -> Wires:
        return self.history[-1][1]

    @property
    def brake(self) -> str:
        return self.wires.brake

    def states(self) -> dict[int, AtcState]:
        """What each channel that has not fallen silent last said on its link."""
        states = {}
        for number, channel in self.channels.items():
            if channel.said and self._island.now_us - channel.said[0] < 1000 * STALE_MS:
                for frame in Unstuffer().feed(channel.said[1]):
                    with suppress(FrameError):
                        if isinstance(state := decode(frame).message, AtcState):
                            states[number] = state
        return states

    def indicator(self) -> Indication:
        return of_unit(self.states().values())

    def fail(self, fault: str, channel: int | None = None) -> None:
        """Inject one of `faults.FAULTS`, now and for good."""
        inject(self, fault, channel)
        self.circuit.update()

    def slide(self, share: float, seconds: float, channels: Iterable[int] = CHANNELS) -> None:
        """These wheels turn at a share of the train's speed: 0 is locked, and over 1 slips."""
        for each in channels:
            self.feed.sensors[each].slides.append(
                (self.feed.fed_s, self.feed.fed_s + seconds, share)
            )

    def power_off(self, channels: Iterable[int] = CHANNELS) -> None:
        for board in (self.channels[each].board for each in channels):
            if board.powered:
                self._switched_off.append(board)
                board.power_off()

    def power_on(self) -> None:
        """Undo `power_off`. A channel that was dead before stays so."""
        while self._switched_off:
            self._switched_off.pop().power_on()

    def call_at(self, time_s: float, action: Callable[[], object]) -> None:
        """Call `action` at that time. It is a cheaper way to look than stopping the bench."""
        self._island.call_at(self.origin_us + round(time_s * 1e6), action)


def build_unit(
    factory: BoardFactory,
    spec: BoardSpec,
    program: Files,
    scene: Scene | None,
    wheel_mm: int,
    settings_mm: Mapping[int, int],
) -> AtcUnit:
    records = [
        channel_record(spec, each) | wheel_record(settings_mm.get(each, wheel_mm))
        for each in CHANNELS
    ]
    island = factory.scheduler.add_island(LATENCY_US)
    name = f"atc-{len(factory.scheduler.islands)}"
    boards = [
        factory.board(f"{name}.{channel}", spec, program | own, island)
        for channel, own in zip(CHANNELS, records, strict=True)
    ]
    return AtcUnit(boards, scene or Steady(), wheel_mm, factory.seed)
