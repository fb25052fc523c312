"""The readings that a recording gave, against time."""

from matplotlib.figure import Figure

from railbench.recordings import Recording
from railbench_hil.scenarios.measurer.playback import Played


def plot_readings(recording: Recording, readings: list[Played], hz: int) -> Figure:
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([each.t_ms / 1000 for each in readings], [each.rms for each in readings], ".-")
    if flagged := [(each.t_ms / 1000, each.rms) for each in readings if each.flaws]:
        axes.plot(*zip(*flagged, strict=True), "x", color="tab:red", label="flagged")
        axes.legend()
    unit = f" ({recording.unit})" if recording.unit else ""
    axes.set_title(f"{recording.path.name}: channel {recording.channel}", parse_math=False)
    axes.set_ylabel(f"RMS at {hz} Hz{unit}", parse_math=False)
    axes.set_xlabel("time (s)")
    axes.grid(alpha=0.3)
    return figure
