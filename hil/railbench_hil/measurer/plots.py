"""Plots, written whole or not at all."""

import io
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from railbench.errors import InputError
from railbench.recordings import Recording
from railbench_hil.emulation.session import write_whole
from railbench_hil.measurer.playback import Played

FORMATS = (".png", ".svg", ".pdf")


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


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name ends in {', '.join(FORMATS)}. Rename it.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no such folder. Check the path.")


def save(figure: Figure, path: Path) -> None:
    image = io.BytesIO()
    # The font lacks many scripts, and says so for each letter of a name.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(image, format=path.suffix[1:].lower())
    write_whole(path, image.getvalue())
