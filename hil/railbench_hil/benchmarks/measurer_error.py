"""The measurer's error over each range (K2, K4, K5). To plot it:

python -m railbench_hil.benchmarks.measurer_error FILE
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railbench.measurer import Reading
from railbench_hil.bench.emulated import Bench
from railbench_hil.benchmarks.figure import Figure
from railbench_hil.core.errors import BenchError
from railbench_hil.core.plots import plot_output, save_plot
from railbench_hil.measurer import Bursts, Measurer, Parts, sine, traction

_BOARDS = {"Pico": "w5500-evb-pico", "ESP32": "esp32"}
# The floor, the top and the unit of each range.
_RANGES = {"voltage": (0.1, 300, "V"), "current": (0.1, 60, "A"), "return": (50, 2000, "A")}
_LEVELS = 19
_SETTLE_MS = 1600
_MEASURE_MS = 2000


class SweepCase(NamedTuple):
    name: str
    smet: bool
    loaded: bool
    """With 2,000 A of return current throughout."""
    shown: tuple[str, ...]


_CASES = (
    SweepCase("steady", False, False, ("voltage", "current", "return")),
    SweepCase("steady, 2,000 A return", False, True, ("current",)),
    SweepCase("SMET", True, False, ("voltage", "current")),
    SweepCase("SMET, 2,000 A return", True, True, ("current",)),
)
# The tuning, how far off the mains is, and the ripple's harmonic: both ripples meet both carriers.
_MAINS = ((50, -0.5, 300), (50, 0.5, 360), (60, -0.5, 300), (60, 0.5, 360))

# By board, case and quantity: the worst error at each level, in per cent.
Errors = dict[tuple[str, SweepCase, str], np.ndarray]


def figures() -> Iterator[Figure]:
    for (board, case, quantity), errors in _sweep().items():
        levels, (_, top, unit) = _levels(quantity), _RANGES[quantity]
        what, worst = f"{board}, {quantity}, {case.name}", float(errors.max())
        if case.smet and case.loaded:
            # No requirement asks for both at once, so these have no target.
            yield Figure(f"{what}, no flag: all", worst, "%")
            yield Figure(f"{what}, no flag: from 0.2 A", float(errors[levels >= 0.2].max()), "%")
            continue
        yield Figure(f"{what}: all", worst, "%", at_most=5)
        upper = float(errors[levels >= top / 10].max())
        yield Figure(f"{what}: from {top // 10} {unit}", upper, "%", at_most=5 if case.smet else 1)
    yield from _residues()


def _levels(quantity: str) -> np.ndarray:
    floor, top, _ = _RANGES[quantity]
    return np.sort([*np.geomspace(floor, top, _LEVELS), top / 10])


def _built(bench: Bench, board: str) -> Measurer:
    """A poor specimen: coils 3 % apart, the ADC's reference 2 % off, and offsets."""
    parts = Parts(bias_mv=1320, gain_error=-0.02, coil_mismatch=0.03, return_offset_mv=5)
    if board == _BOARDS["ESP32"]:
        parts = replace(parts, adc_offset_mv=60)
    return bench.measurer(board=board, parts=parts)


def _calibrate(measurer: Measurer) -> None:
    for quantity, value in (("return", 0), ("return", 1000), ("voltage", 100), ("current", 5)):
        measurer.apply(100, 5, value if quantity == "return" else 0)
        if measurer.calibrate(quantity, value).outcome:
            raise BenchError(f"the measurer refused to calibrate its {quantity}")


def _sweep() -> Errors:
    errors: Errors = {}
    for name, board in _BOARDS.items():
        for seed, mains in enumerate(_MAINS):
            with Bench(seed=seed, record=False) as bench:
                measurer = _built(bench, board)
                measurer.tune(mains[0])
                _calibrate(measurer)
                for case in _CASES:
                    measurer.tune(mains[0], case.smet)
                    for quantity, found in _sweep_case(bench, measurer, case, mains).items():
                        key = name, case, quantity
                        errors[key] = np.maximum(errors.get(key, 0), found)
    return errors


def _sweep_case(
    bench: Bench, measurer: Measurer, case: SweepCase, mains: tuple[int, float, int]
) -> dict[str, list[float]]:
    """The worst error at each level. Where a value is required, a flagged one is wholly wrong."""
    log, hz = measurer.listen(), mains[0] + mains[1]
    ripple_hz = mains[2] * hz / mains[0]
    errors: dict[str, list[float]] = {quantity: [] for quantity in case.shown}
    for volts, amps, return_a in zip(*map(_levels, _RANGES), strict=True):
        voltage, current = (
            Bursts(rms, hz, seed=bench.now_ms) if case.smet else sine(rms, hz)
            for rms in (volts, amps)
        )
        dc_a = 2000 if case.loaded else return_a if "return" in errors else 0
        measurer.apply(voltage, current, traction(dc_a, ripple_hz))
        since_ms = bench.now_ms + _SETTLE_MS
        bench.run(ms=_SETTLE_MS + _MEASURE_MS)
        true = {"voltage": volts, "current": amps, "return": dc_a}
        for quantity, worst in errors.items():
            seen = [_value(reading, quantity) for reading in log.since(since_ms)]
            if case.smet and case.loaded:
                seen = [value for value in seen if value is not None]
            shares = [(value or 0) / true[quantity] - 1 for value in seen]
            worst.append(100 * max(map(abs, shares), default=0))
    return errors


def _value(reading: Reading, quantity: str) -> float | None:
    value = getattr(reading, f"{quantity}_{_RANGES[quantity][2].lower()}")
    return None if getattr(reading, f"{quantity}_flaws") else float(value)


def _residues() -> Iterator[Figure]:
    """How much return current at the signal's frequency is read. Only the coils' balance helps."""
    with Bench(seed=1, record=False) as bench:
        measurer = _built(bench, _BOARDS["Pico"])
        log = measurer.listen()
        for state in ("coils 3 % apart", "calibrated"):
            if state == "calibrated":
                _calibrate(measurer)
            # In step with a signal, so that a residue too small to be shown alone still counts.
            measurer.apply(0, 2, sine(100, 50))
            bench.run(ms=_SETTLE_MS + _MEASURE_MS)
            residue_a = max(abs(each.current_a - 2) for each in log.readings[-10:])
            yield Figure(f"residue of 100 A return at 50 Hz, {state}", 1000 * residue_a, "mA")


def plot(path: Path) -> None:
    from matplotlib.figure import Figure as Sheet

    out = plot_output(path, force=True)
    sheet = Sheet(figsize=(11, 3.8), layout="constrained")
    panels = dict(zip(_RANGES, sheet.subplots(1, 3, sharey=True), strict=True))
    for (board, case, quantity), errors in _sweep().items():
        style = f"C{_CASES.index(case)}{'-' if board == 'Pico' else ':'}"
        panels[quantity].loglog(_levels(quantity), errors, style, label=f"{board}, {case.name}")
    for quantity, (floor, top, unit) in _RANGES.items():
        panels[quantity].step([floor, top / 10, top], [5, 1, 1], "k--", where="post", lw=0.8)
        panels[quantity].set(xlabel=f"{quantity} ({unit})", ylim=(0.03, 20))
        panels[quantity].grid(alpha=0.3)
    panels["voltage"].set_ylabel("worst error (%), simulated")
    sheet.legend(
        *panels["current"].get_legend_handles_labels(), loc="outside lower center", ncols=4
    )
    save_plot(sheet, out)


if __name__ == "__main__":
    plot(Path(sys.argv[1]))
