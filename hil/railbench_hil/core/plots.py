"""Saves a plot, in the format that its file's suffix names."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from railbench.errors import InputError
from railbench.files.output import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")


def plot_output(path: Path, force: bool, *inputs: Path) -> Output:
    """The output for a plot, checked now because the run before it may be long."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name ends in one of: {', '.join(_FORMATS)}. Rename it.")
    return Output(path, "plot", force, inputs).check()


def save_plot(figure: "Figure", out: Output) -> None:
    from matplotlib import rc_context

    # The font lacks many scripts, and says so for each letter of a name.
    quietly = warnings.catch_warnings(action="ignore", category=UserWarning)
    with quietly, rc_context({"svg.fonttype": "none"}), out.opened() as file:
        figure.savefig(file, format=out.path.suffix[1:].lower())
