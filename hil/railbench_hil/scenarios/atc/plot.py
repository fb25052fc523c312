"""Speed, limit and brake: against distance for a run, and against time for a trace."""

from collections.abc import Sequence

from railbench.atc.indicator import LIMITS_KMH
from railbench.files.output import Output
from railbench_hil.core.plots import save_plot
from railbench_hil.scenarios.atc.runs import Sample

_BRAKE_COLOURS = {"service": "orange", "emergency": "red"}


def plot_samples(
    out: Output, samples: Sequence[Sample], block_ends_m: Sequence[float] = ()
) -> None:
    from matplotlib.figure import Figure

    along = [each.t_s if each.position_m is None else each.position_m / 1000 for each in samples]
    figure = Figure(figsize=(9, 5), layout="constrained")
    speeds, brakes = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    limits_kmh = [LIMITS_KMH[each.indicator.aspect] for each in samples]
    speeds.step(along, limits_kmh, where="post", color="grey", label="limit")
    speeds.plot(along, [each.speed_kmh for each in samples], label="speed")
    for brake, colour in _BRAKE_COLOURS.items():
        asked = [each.wires.decel_kmh_s * (each.wires.brake == brake) for each in samples]
        brakes.fill_between(along, asked, step="post", color=colour, linewidth=0, label=brake)
    for index, sample in enumerate(samples):
        cut_out = sample.indicator.cut_out
        if cut_out and (index == 0 or cut_out != samples[index - 1].indicator.cut_out):
            label = f"cut out: {', '.join(map(str, cut_out))}"
            speeds.plot(along[index], sample.speed_kmh, "x", label=label)
    for end_m in block_ends_m:
        speeds.axvline(end_m / 1000, color="lightgrey", linestyle=":")
        if end_m / 1000 > max(along):
            break
    speeds.set_ylabel("km/h")
    brakes.set_ylabel("brake, km/h/s")
    brakes.set_xlabel("distance, km" if block_ends_m else "time, s")
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    save_plot(figure, out)
