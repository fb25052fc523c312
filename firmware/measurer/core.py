"""Blocks of samples in, readings and gain settings out. No I/O."""

from common.octets import copy
from measurer import front_end, wire
from measurer.channels import CarrierChannel, ReturnChannel
from measurer.detectors import Bursts, Steady, SteadyFilters
from measurer.front_end import BLOCKS, INPUT_NOISE_COUNTS, LEAD, PAIR_NOISE_COUNTS
from measurer.kernels import BLEND_BITS, blend
from measurer.ranging import Ranger, Swing
from measurer.store import Store
from measurer.wire import RANGES, UNIT_TRIM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from measurer.front_end import Samples
    from measurer.settings import Settings


class Core:
    def __init__(self, samples: "Samples", linear: "tuple[int, int]", settings: "Settings") -> None:
        """`linear` holds the counts between which the ADC and the amplifiers can be believed."""
        self.samples = samples
        self.store = Store()
        coils = [Swing(samples.coil_a, linear), Swing(samples.coil_b, linear)]
        voltage = [Swing(samples.voltage, linear)]
        self.voltage = CarrierChannel(Ranger(voltage, front_end.VOLTAGE_GAINS))
        self.current = CarrierChannel(Ranger(coils, front_end.COIL_GAINS))
        self.returned = ReturnChannel(samples.returned, linear)
        # Which block of the window comes next.
        self.block = 0
        self._window_flaws = 0
        self._tuning = -1
        self.apply(settings)

    def apply(self, settings: "Settings") -> None:
        """Call this between windows only."""
        self.settings = settings
        hz = 60 if settings["tuning"] & wire.TUNING_HZ_60 else 50
        if settings["tuning"] != self._tuning:
            self._tune(settings["tuning"], hz)
        voltage = front_end.VOLTAGE_SENSITIVITY * front_end.voltage_response(hz)
        coil = front_end.COIL_SENSITIVITY * front_end.coil_response(hz)
        # What each range would have if its parts were exact.
        self.voltage_sensitivities = [voltage * gain for gain in front_end.VOLTAGE_GAINS]
        self.coil_sensitivities = [coil * gain for gain in front_end.COIL_GAINS]
        pairs = [a + b for a, b in zip(settings["coil_a"], settings["coil_b"])]
        self._shares = [(settings["coil_a"][n] << BLEND_BITS) // pairs[n] for n in range(RANGES)]
        self.voltage.scale(_trimmed(self.voltage_sensitivities, settings["voltage"]))
        self.current.scale(_trimmed(self.coil_sensitivities, [pair / 2 for pair in pairs]))
        self.returned.scale(settings["return_zero_uv"], settings["return"] / UNIT_TRIM)

    def take_block(self, lost: int, newest: bool) -> bool:
        """Given how many of its samples are made up. True if it completed a reading."""
        samples, block = self.samples, self.block
        count = samples.block
        flaws = wire.FLAW_SAMPLES_LOST if 4 * lost > count else 0
        self._window_flaws |= flaws
        # The coils face so that signal currents add and return currents cancel (K4).
        share = self._shares[self.current.ranger.range]
        blend(samples.pair, samples.coil_a, samples.coil_b, LEAD + block * count, count, share)
        self.voltage.take_block(block, count, flaws, newest)
        self.current.take_block(block, count, flaws, newest)
        self.block = (block + 1) % BLOCKS
        if not self.block:
            self._finish_window()
        return not self.block

    def _finish_window(self) -> None:
        self.voltage.finish()
        self.current.finish()
        self.returned.finish(self._window_flaws)
        self._window_flaws = 0
        self.store.add(self.voltage, self.current, self.returned, self._tuning)
        for each in self.samples.all:
            copy(each, 0, each, 2 * self.samples.window, 2 * LEAD)

    def _tune(self, tuning: int, hz: int) -> None:
        self._tuning, samples = tuning, self.samples
        # Samples in one period of the carrier.
        cycle = self.cycle = samples.window * 1000 // wire.READING_MS // hz
        self.filters = None
        if tuning & wire.TUNING_SMET:
            self.voltage.tune(Bursts(samples.block, cycle, samples.voltage, INPUT_NOISE_COUNTS))
            self.current.tune(Bursts(samples.block, cycle, samples.pair, PAIR_NOISE_COUNTS))
        else:
            filters = self.filters = SteadyFilters(samples.window, cycle)
            self.voltage.tune(Steady(filters, samples.voltage, INPUT_NOISE_COUNTS))
            self.current.tune(Steady(filters, samples.pair, PAIR_NOISE_COUNTS))


def _trimmed(sensitivities: "list[float]", trims: "list[float]") -> "list[float]":
    return [each * UNIT_TRIM / trim for each, trim in zip(sensitivities, trims)]
