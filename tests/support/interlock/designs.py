"""Stations and edits that the interlocking's tests share."""

import re
from functools import cache
from pathlib import Path

from railbench.interlock.checks.inspection import inspect
from railbench.interlock.circuits.text import netlist_text, read_netlist
from railbench.interlock.derive.files import derive_table
from railbench.interlock.design import Design
from railbench.interlock.panel import Panel
from tests.support.paths import ROOT

EXAMPLES = ROOT / "examples" / "interlock"
SMALL, LARGE, JAPANESE = (EXAMPLES / name for name in ("small.toml", "large.toml", "notation.csv"))
JUNCTION, PLAN = EXAMPLES / "junction.csv", EXAMPLES / "junction-plan.toml"
SMALL_PLAN = EXAMPLES / "small-plan.toml"
FORMS = Path(__file__).with_name("forms.csv")  # the notation's forms, in unusual combinations

example = cache(Design.load)


def edited(design, folder, *changes):
    """The design with its unshared netlist edited as text: (coil, pattern, replacement)."""
    lines = netlist_text(design.unshared).splitlines()
    for coil, pattern, replacement in changes:
        (number,) = (n for n, line in enumerate(lines[2:], 2) if f"({coil})" in line)
        lines[number], count = re.subn(pattern, replacement, lines[number])
        assert count, lines[number]
    (folder / "edited.net").write_text("\n".join(lines), encoding="utf-8")
    return Design(design.table, read_netlist(folder / "edited.net"))


def changed(path, folder, *changes):
    """A copy of a table's file, with each first text replaced by the second."""
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / path.name).write_text(text, encoding="utf-8")
    return folder / path.name


def failures(design):
    return [finding.text for finding in inspect(design).findings if finding.kind == "failed"]


class Signaller:
    """A panel to type at, several lines at a time."""

    def __init__(self, design, reverse=False):
        self.simulator = design.at_rest.fork(reverse=reverse)
        self.panel = Panel(design, self.simulator)

    def __call__(self, lines):
        for line in lines.split(";"):
            self.panel.obey(line)
        return self.panel.as_json()

    def run_train(self, route):
        """A train goes through the route, whose lever is put back behind it."""
        behind = None
        for track in route.path:
            self(f"occupy {track}" + (f"; clear {behind}" if behind else f"; cancel {route.name}"))
            behind = track
            self("wait 3")
        return self(f"clear {behind}; wait 60" if behind else f"cancel {route.name}")

    def clear(self, lines="wait 0"):
        return {name for name, aspect in self(lines)["signals"].items() if aspect == "clear"}


def derived(plan, folder, ending=".toml", circuits=None):
    """The design that `derive` gives for a plan's text or file."""
    if isinstance(plan, str):
        (folder / "plan.toml").write_text(plan, encoding="utf-8")
        plan = folder / "plan.toml"
    derive_table(plan, folder / f"table{ending}")
    layout = plan if ending == ".csv" else None
    return Design.load(folder / f"table{ending}", circuits=circuits, layout=layout)
