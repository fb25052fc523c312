"""Writes a script out as a pytest file."""

import json
import textwrap
from pathlib import Path

from railbench_hil.campaigns.playing import Breach, imports_of
from railbench_hil.campaigns.script import Check, Script

_COLUMNS = 96


def as_pytest(script: Script, breach: Breach, firmware: Path | None, found_by: str) -> str:
    requirements = sorted(
        {step.requirement for step in script.steps() if isinstance(step, Check)} - {""}
    )
    marker = f"@pytest.mark.requirement({', '.join(map(_quoted, requirements))})"
    imports = {"railbench_hil": ["Bench"]} | imports_of(script)
    # As it was given: an absolute path would test the wrong firmware in another checkout.
    folder = "None  # railbench's own" if firmware is None else _quoted(firmware.as_posix())
    lines = [
        f"# Found by: {_printable(found_by)}",
        *_comment(f"{breach.invariant}: {breach.words}"),
        "",
        "import pytest",
        "",
        *(f"from {module} import {', '.join(names)}" for module, names in imports.items()),
        "",
        f"FIRMWARE = {folder}",
        "",
        "",
        *([marker] if requirements else []),
        '@pytest.mark.emulated("its timing comes from its own seed")',
        f"def test_{breach.invariant}():",
        f"    with Bench(seed={script.seed}) as bench:",
        *(
            f"        assert {step.call} == []" if isinstance(step, Check) else f"        {step}"
            for step in script.steps()
        ),
    ]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    lines = map(_printable, text.splitlines())
    wrapped = (textwrap.wrap(line, _COLUMNS, break_on_hyphens=False) for line in lines)
    return [f"# {line}" for pieces in wrapped for line in pieces]


def _printable(text: str) -> str:
    """The text less what cannot be printed: a firmware's console can hold any bytes."""
    return "".join(filter(str.isprintable, text))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
