"""A track circuit with a measurer at each of its four points."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from railbench.files.reading import choose
from railbench.track.circuit import HEALTHY, Circuit, Fault, Train, energised, solve
from railbench.track.names import MODES, POINTS, READINGS, SECTIONS, TYPES
from railbench_hil.core.errors import BenchError
from railbench_hil.core.scheduler import Scheduler
from railbench_hil.measurer import Measurer

_USUAL_OHM = {"short": 0.05, "open": 100_000.0}
_BROKEN_RAIL_OHM = 200.0
_TRAIN_STEP_US = 200_000
_BONDS = ("P2", "P3")


class TrackCircuit:
    def __init__(
        self, circuit: Circuit, measurers: Mapping[str, Measurer], scheduler: Scheduler
    ) -> None:
        self.circuit = circuit
        self.measurers = dict(measurers)
        self._scheduler = scheduler
        self._fault = HEALTHY
        self._train: Train | None = None
        self._trains = 0
        self._update()

    @property
    def readings(self) -> dict[str, float]:
        """The true RMS values now."""
        return dict(zip(READINGS, self._solution.magnitudes().tolist(), strict=True))

    @property
    def relay_up(self) -> bool:
        return bool(self._solution.relay_v >= self.circuit.pickup_v)

    def fail(self, section: str, mode: str, ohm: float | None = None, at: float = 0.5) -> None:
        """Inject a fault in place of any other. `at` is the share of the section's length."""
        section, mode = choose(section, SECTIONS, "section"), choose(mode, MODES, "mode")
        if ohm is None:
            ohm = _BROKEN_RAIL_OHM if (section, mode) == ("rail", "open") else _USUAL_OHM[mode]
        if not (1e-6 <= ohm <= 1e12 and 0 <= at <= 1):
            raise BenchError("fault not injected: it needs 1e-6 to 1e12 ohms, at 0 to 1")
        self._fault = Fault(section, mode, ohm, at)
        self._update()

    def mend(self) -> None:
        self._fault = HEALTHY
        self._update()

    def pass_train(self, seconds: float) -> None:
        """Run a train from the receiving end to the sending end, starting now."""
        if not 0 < seconds < float("inf"):
            raise BenchError(f"a train cannot pass in {seconds} s")
        self._trains += 1
        self._move_train(self._trains, self._scheduler.now_us, seconds * 1e6)

    def set_return_current(self, amperes: float) -> None:
        """Apply traction DC with a rectifier's ripple, shared equally by each bond's arms."""
        if not TYPES[self.circuit.type].bonds:
            raise BenchError(f"type {self.circuit.type} has no bonds to carry return current")
        if not abs(amperes) < float("inf"):
            raise BenchError(f"{amperes} A is no return current")
        for point in _BONDS:
            self.measurers[point].apply(return_current=amperes)

    def _move_train(self, train: int, entered_us: int, duration_us: float) -> None:
        if train != self._trains:
            return
        now_us = self._scheduler.now_us
        to_go = 1 - (now_us - entered_us) / duration_us
        self._train = Train(at=to_go) if to_go > 0 else None
        self._update()
        if self._train:
            self._scheduler.barriers.call_at(
                now_us + _TRAIN_STEP_US, self._move_train, train, entered_us, duration_us
            )

    def _update(self) -> None:
        self._solution = solve(self.circuit, self._fault, self._train)
        for measurer, point in zip(self.measurers.values(), self._solution.points, strict=True):
            measurer.apply(complex(point.volts), complex(point.amps))


def assemble(
    make_measurer: Callable[..., Measurer],
    scheduler: Scheduler,
    circuit_type: int,
    options: dict[str, Any],
) -> TrackCircuit:
    """Build a circuit and its measurers from `options`. A list gives each measurer its own."""
    if circuit_type not in TYPES:
        raise BenchError(f"there is no circuit of type {circuit_type}. Choose from 1 to 7.")
    given = {each.name: options.pop(each.name) for each in fields(Circuit) if each.name in options}
    circuit = Circuit(circuit_type, **given)
    measurers = {}
    for index, point in enumerate(POINTS):
        own = {name: v[index] if isinstance(v, list) else v for name, v in options.items()}
        usual = {"name": point, "hz": circuit.hz, "smet": TYPES[circuit_type].smet}
        measurers[point] = make_measurer(**usual | own)
    return TrackCircuit(
        circuit if "source_v" in given else energised(circuit), measurers, scheduler
    )
