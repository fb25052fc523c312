"""Plays a script on a bench of its own."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from railbench_hil.bench.emulated import Bench
from railbench_hil.campaigns.script import Check, Script
from railbench_hil.core.errors import BenchError, Unavailable
from railbench_hil.invariants.boards import crashes

# In place of an invariant's name, when the firmware spins or a fault could not be injected.
BENCH_ERROR = "bench_error"

# All that a script may call, by module.
_PUBLIC = {
    "railbench_hil.campaigns.maintaining": ("attempt", "put_in_service"),
    "railbench_hil.invariants.atc": (
        "approach",
        "held_brake",
        "overrun",
        "released_brake",
        "unbraked_overspeed",
    ),
    "railbench_hil.invariants.boards": ("crashes",),
    "railbench_hil.invariants.measurer": ("lost_readings", "silence", "wrong_readings"),
    "railbench_hil.invariants.terminal": (
        "disobedience",
        "illegal_lamps",
        "output_changes",
        "uncommanded_outputs",
    ),
    "railbench_hil.invariants.terminal_hazards": ("hazards",),
    "railbench_hil.measurer": ("Parts", "mixed", "noise", "sine"),
    "railbench_protocol.atc": ("AtcRequest", "AtcSetWheel"),
}


class Breach(NamedTuple):
    """An invariant that a script broke, and how."""

    invariant: str
    requirement: str
    words: str


def play(script: Script, firmware: Path | None) -> list[Breach]:
    """Play a script, and return the first breach of each invariant."""
    names: dict[str, Any] = {
        name: getattr(import_module(module), name)
        for module, names in imports_of(script).items()
        for name in names
    }
    breaches = []
    with Bench(script.seed) as bench:
        names |= {"bench": bench, "FIRMWARE": firmware}
        try:
            # Scripts come from this package's own generators, and never from a file.
            for step in script.steps():
                if isinstance(step, str):
                    exec(step, names)
                elif found := eval(step.call, names):
                    if any(step is check for check in script.opening):
                        # There is no point in going on, but a traceback would say why.
                        words = "; ".join((found[0], *crashes(bench, hung=True)[:1]))
                        return [Breach(step.invariant, step.requirement, words)]
                    breaches.append(Breach(step.invariant, step.requirement, found[0]))
        except Unavailable:
            raise
        except BenchError as error:
            breaches.append(Breach(BENCH_ERROR, "", str(error)))
    return breaches


def imports_of(script: Script) -> dict[str, list[str]]:
    text = "\n".join(step.call if isinstance(step, Check) else step for step in script.steps())
    called = set(re.findall(r"(?<![.\w])(\w+)\(", text))
    used = {module: sorted(called.intersection(names)) for module, names in _PUBLIC.items()}
    return {module: names for module, names in used.items() if names}
