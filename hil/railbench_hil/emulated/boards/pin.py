"""One pin of an emulated board, as a test reads and drives it."""

from typing import NamedTuple

from railbench.boards import BoardSpec
from railbench_hil.core.boards import checked_level
from railbench_hil.core.errors import BenchError
from railbench_hil.emulated.boards.analog import SUPPLY_MV, analog_input
from railbench_hil.emulated.boards.driver import BoardDriver
from railbench_hil.emulated.runtime import turn


class Pwm(NamedTuple):
    freq_hz: int
    duty: float
    """The share of the time that the pin is high, from 0 to 1."""


class EmulatedPin:
    def __init__(self, driver: BoardDriver, spec: BoardSpec, number: int) -> None:
        self.number = number
        self._driver = driver
        self._spec = spec
        self._wire_analog = analog_input(spec.port, {0: 0})
        self._plant_analog = b""
        self._stuck = self._driven = False

    @property
    def level(self) -> int:
        return self._driver.high_pins >> self.number & 1

    @property
    def edges(self) -> list[tuple[int, int]]:
        """Every change as (time_us, level). A pin starts low, and falls when the power goes."""
        return self._driver.edges.of_pin(self.number)

    @property
    def pwm(self) -> Pwm | None:
        """What a PWM is putting out on the pin now, if one is."""
        setting = self._driver.pwm.get(self.number)
        return None if setting is None else Pwm(setting[0], setting[1] / 0xFFFF)

    def drive(self, level: int) -> None:
        """Hold the pin's wire at 0 or 1, as a switch would. A pin that is an output wins."""
        self._hold(turn.DRIVE, bytes([checked_level(level)]))
        if self.number in self._spec.pins.adc:
            self.drive_mv(level * SUPPLY_MV)

    def release(self) -> None:
        """Let go of the wire, so that the pin's pull decides."""
        self._hold(turn.DRIVE, b"")
        self._driven = False
        if self._plant_analog:
            self.feed_analog(self._driver.island.now_us, self._plant_analog)

    def drive_mv(self, level_mv: float) -> None:
        """Give an ADC pin a voltage, which outweighs a plant's until `release`."""
        if self.number not in self._spec.pins.adc:
            raise BenchError(f"pin {self.number} has no ADC. Use one of {self._spec.pins.adc}.")
        self._driven = True
        self._give(self._driver.island.now_us, analog_input(self._spec.port, {0: round(level_mv)}))

    def stick(self, level: int) -> None:
        """Short the pin to 0 or 1, whatever drives it."""
        self._hold(turn.STICK, bytes([checked_level(level)]))
        self._stuck = True
        if self.number in self._spec.pins.adc:
            self._hold(turn.ANALOG, analog_input(self._spec.port, {0: level * SUPPLY_MV}))

    def unstick(self) -> None:
        self._hold(turn.STICK, b"")
        self._stuck = False
        self._give(self._driver.island.now_us, self._wire_analog)

    def feed_analog(self, at_us: int, payload: bytes) -> None:
        """Set the voltage that a plant model gives the pin, from that time on."""
        self._plant_analog = payload
        if not self._driven:
            self._give(at_us, payload)

    def _give(self, at_us: int, payload: bytes) -> None:
        self._wire_analog = payload
        if not self._stuck and self.number in self._spec.pins.adc:
            self._driver.hold(at_us, turn.ANALOG, self.number, payload)

    def _hold(self, kind: int, payload: bytes) -> None:
        self._driver.hold(self._driver.island.now_us, kind, self.number, payload, wake=True)
