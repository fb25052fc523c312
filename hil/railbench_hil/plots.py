"""Where a plot goes. Its name gives its format."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from railbench.errors import InputError
from railbench.output import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")


def check_plot_path(path: Path | None) -> None:
    """Before the run, which may be long."""
    if path and path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name ends in one of: {', '.join(_FORMATS)}. Rename it.")
    if path and not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist. Check the path.")


def save_plot(figure: "Figure", path: Path) -> None:
    from matplotlib import rc_context

    # The font lacks many scripts, and says so for each letter of a name.
    quietly = warnings.catch_warnings(action="ignore", category=UserWarning)
    with quietly, rc_context({"svg.fonttype": "none"}), replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
