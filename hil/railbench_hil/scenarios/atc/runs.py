"""Runs the three boards against a trace, or in closed loop with a train."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from railbench.atc.indicator import Indication
from railbench.atc.settings import WHEELS_MM
from railbench_hil.atc.contacts import Wires
from railbench_hil.atc.faults import WRONG_WHEEL, checked_fault
from railbench_hil.atc.interfaces import AtcBench, Unit
from railbench_hil.atc.line import Line, TimedFault
from railbench_hil.atc.scene import Scene
from railbench_hil.atc.trace import Trace
from railbench_hil.atc.train import Train

_SLICE_S = 2.0
_SAMPLE_S = 0.2
# Long enough for a driver to confirm, and for the brake to come off.
_STOOD_S = 5.0
_FOR_EVER_S = 1e9


@dataclass(frozen=True)
class Sample:
    """A run at one moment. The brake is the wires', and the aspect and cut-outs the indicator's."""

    t_s: float
    speed_kmh: float
    wires: Wires
    indicator: Indication
    position_m: float | None = None

    @property
    def wired(self) -> Indication:
        """The indicator, with the brake of the wires."""
        return replace(self.indicator, brake=self.wires.brake)

    def as_json(self) -> dict[str, Any]:
        row = {
            "t_s": self.t_s,
            "aspect": self.indicator.aspect,
            "brake": self.wires.brake,
            "decel_kmh_s": self.wires.decel_kmh_s,
            "cut_out": list(self.indicator.cut_out),
        }
        if self.position_m is None:
            return row
        return row | {
            "position_m": round(self.position_m, 1),
            "speed_kmh": round(self.speed_kmh, 2),
            "causes": list(self.indicator.causes),
        }


@dataclass(frozen=True)
class Journey:
    """The result of a run on a line. The margin is to the first occupied block.

    `ending` is "stopped", "overran" or "time up".
    """

    ending: str
    margin_m: float
    samples: list[Sample]


def replay(
    bench: AtcBench,
    trace: Trace,
    wheel_mm: int = WHEELS_MM[-1],
    faults: Sequence[TimedFault] = (),
    board: str = "pico",
    on_progress: Callable[[float], object] = lambda _: None,
) -> list[Sample]:
    """Play a trace, for a sample at each row. `on_progress` hears the seconds played so far."""
    unit = _power_up(bench, trace, wheel_mm, faults, board)
    samples: list[Sample] = []

    def sample(row: int) -> None:
        time_s, speed_kmh = float(trace.times_s[row]), float(trace.speeds_kmh[row])
        samples.append(Sample(time_s, speed_kmh, unit.wires, unit.indicator()))
        if row + 1 < len(trace.times_s):
            unit.call_at(trace.elapsed_s[row + 1], partial(sample, row + 1))

    unit.call_at(0, partial(sample, 0))
    waiting = sorted(faults, key=lambda fault: fault.at_s)
    while len(samples) < len(trace.times_s):
        left_s = trace.elapsed_s[-1] - unit.now_s + 0.001
        _run(bench, unit, waiting, min(5 * _SLICE_S, max(left_s, 0.001)))
        on_progress(unit.now_s)
    return samples


def run_line(
    bench: AtcBench,
    line: Line,
    board: str = "pico",
    on_sample: Callable[[Sample], object] = lambda _: None,
    firmware: Path | None = None,
) -> Journey:
    """Run a train until it has come to its last stop, or has entered an occupied block."""
    train = Train(line)
    unit = _power_up(bench, train, line.train.wheel_mm, line.faults, board, firmware)
    train.wires = unit.history
    samples: list[Sample] = []
    margins_m: list[float] = []

    def sample() -> None:
        time_s = round(len(samples) * _SAMPLE_S, 3)
        speed_kmh, position_m = train.at(time_s)
        samples.append(Sample(time_s, speed_kmh, unit.wires, unit.indicator(), position_m))
        occupied = line.block_at(line.obstacle_m(time_s))
        margins_m.append((line.ends_m[occupied - 1] if occupied else 0) - position_m)
        on_sample(samples[-1])
        unit.call_at(time_s + _SAMPLE_S, sample)

    unit.call_at(0, sample)
    waiting = sorted(line.faults, key=lambda fault: fault.at_s)
    while True:
        _run(bench, unit, waiting, min(_SLICE_S, line.duration_s - unit.now_s))
        margin_m = min(margins_m, default=0)
        margins_m[:] = [margin_m] if margins_m else []
        if margin_m < 0:
            return Journey("overran", margin_m, samples)
        if _has_stood(samples) and line.obstacle_m(unit.now_s) == line.obstacle_m(_FOR_EVER_S):
            return Journey("stopped", margin_m, samples)
        if unit.now_s >= line.duration_s - 1e-6:
            return Journey("time up", margin_m, samples)


def visible_state(sample: Sample) -> object:
    """What a driver would notice a change in."""
    shown = sample.indicator
    wires = sample.wires
    return (
        wires.brake,
        wires.decel_kmh_s,
        shown.aspect,
        shown.causes,
        shown.cut_out,
        not sample.speed_kmh,
    )


def _has_stood(samples: list[Sample]) -> bool:
    count = round(_STOOD_S / _SAMPLE_S)
    return len(samples) > count and not any(each.speed_kmh for each in samples[-count:])


def _power_up(
    bench: AtcBench,
    scene: Scene,
    wheel_mm: int,
    faults: Iterable[TimedFault],
    board: str,
    firmware: Path | None = None,
) -> Unit:
    furthest_mm = max(WHEELS_MM, key=lambda each: abs(each - wheel_mm))
    wrong = {each.channel: furthest_mm for each in faults if _is_wrong_wheel(each) and each.channel}
    return bench.atc(scene, board=board, wheel_mm=wheel_mm, settings_mm=wrong, firmware=firmware)


def _run(bench: AtcBench, unit: Unit, waiting: list[TimedFault], seconds: float) -> None:
    """Inject the faults that are due, and run until the next: boards must stand still for one."""
    while waiting and waiting[0].at_s <= unit.now_s + 1e-6:
        fault = waiting.pop(0)
        if not _is_wrong_wheel(fault):
            unit.fail(fault.name, fault.channel)
    bench.run(ms=1000 * max(0, min(seconds, waiting[0].at_s - unit.now_s) if waiting else seconds))


def _is_wrong_wheel(fault: TimedFault) -> bool:
    return checked_fault(fault.name, fault.channel) == WRONG_WHEEL
