"""Draws docs/atc.md's tables from the firmware's own: python -m railbench_hil.atc.tables"""

import json
import subprocess
from pathlib import Path
from typing import Any

from railbench.resources import FIRMWARE_FOLDER
from railbench_hil.atc.faults import FAULTS
from railbench_hil.emulated.virtual.interpreter import find_interpreter
from railbench_protocol.atc import Aspect
from railbench_protocol.generate import markdown_table, with_tables

_DUMP = """
import json
from atc import rules
print(json.dumps({name: getattr(rules, name) for name in dir(rules) if name[0].isupper()}))
"""
_UNMODULATED = {Aspect.STOP_01: "as 30, and a P point", Aspect.STOP_02: "none, or any other"}


def firmware_rules() -> dict[str, Any]:
    """What MicroPython makes of firmware/atc/rules.py."""
    command = [str(find_interpreter().path), "-c", _DUMP]
    dump = subprocess.check_output(command, env={"MICROPYPATH": str(FIRMWARE_FOLDER)}, timeout=60)
    return dict(json.loads(dump))


def manual_page(page: str, rules: dict[str, Any]) -> str:
    faults = ((f"`{name}`", kind.choices, kind.meaning) for name, kind in FAULTS.items())
    tables = {
        "aspects": _aspects(rules),
        "bands": _bands(rules),
        "sync": _sync(rules),
        "faults": markdown_table(("fault", "channel", ""), *faults),
    }
    return with_tables(page, tables)


def _aspects(rules: dict[str, Any]) -> str:
    tolerance = f"± {rules['MODULATION_TOLERANCE_PER_MILLE'] / 10:g} %"
    signals = {code: f"{hz} Hz {tolerance}" for hz, code in rules["MODULATIONS"]} | _UNMODULATED
    rows = []
    for aspect in sorted(set(Aspect) - {Aspect.UNKNOWN}, reverse=True):
        limit_kmh, holds, from_kmh = rules["ASPECTS"][str(aspect.value)]
        emergency = {0: "always", rules["NEVER_KMH"]: "never"}.get(from_kmh, f"{from_kmh} or more")
        held = f"until confirmed at {rules['CONFIRM_KMH']} or less" if holds else ""
        signal = signals.get(aspect, "a steady carrier")
        rows.append((aspect.name.rpartition("_")[2], signal, limit_kmh, held, emergency))
    return markdown_table(("aspect", "modulation", "limit", "brake held", "emergency at"), *rows)


def _bands(rules: dict[str, Any]) -> str:
    rows = [
        (
            f"{kmh} or more" if included else f"above {kmh}",
            f"{service / 1000:.2f}",
            f"{emergency / 1000:.2f}",
            spotting,
        )
        for kmh, included, service, emergency, spotting in reversed(rules["BANDS"])
    ]
    return markdown_table(("band, km/h", "service, km/h/s", "emergency, km/h/s", "spotting"), *rows)


def _sync(rules: dict[str, Any]) -> str:
    free, braking, pulled = (f"{share / 10:g} %" for share in rules["MAIN_SHARES"])
    return markdown_table(
        ("channel", "no sync", "one sync", "both"),
        ("1 and 2", f"{free}, or {braking} while braking", pulled, ""),
        ("3", *(f"{share / 10:g} %" for share in rules["THIRD_SHARES"])),
    )


if __name__ == "__main__":
    manual = Path(__file__).parents[3] / "docs/atc.md"
    manual.write_text(manual_page(manual.read_text("utf-8"), firmware_rules()), "utf-8")
