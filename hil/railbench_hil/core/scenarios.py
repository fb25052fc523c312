"""Finds an application's demo, campaign scripts and failure analysis by the application's name.

The entry point group `railbench.scenarios` names a package for each, which may have these modules:
`demo` with `show_demo`, `scripts` with `draw_script`, and `fmea` with `studies`.
"""

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from types import ModuleType
from typing import Literal

ScenarioKind = Literal["demo", "scripts", "fmea"]


@cache
def scenarios_of(kind: ScenarioKind) -> dict[str, str]:
    """The name of that module, for each application that has one."""
    modules = {
        each.name: f"{each.value}.{kind}" for each in entry_points(group="railbench.scenarios")
    }
    return {name: module for name, module in sorted(modules.items()) if find_spec(module)}


def load_scenario(kind: ScenarioKind, application: str) -> ModuleType:
    return import_module(scenarios_of(kind)[application])
