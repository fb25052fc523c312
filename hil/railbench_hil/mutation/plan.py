"""What is to be mutated and by which tests, and why each survivor is known to survive."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from railbench.errors import InputError
from railbench.userfiles import FileName, Table, read_toml, validated

_SURVIVORS_FILE = "survivors.toml"

Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Plan(Table):
    format: Literal[1]
    tests: Annotated[tuple[FileName, ...], Field(min_length=1)]
    """Files and folders, from the plan's own."""
    coverage_only: tuple[FileName, ...] = ()
    """More tests, whose lines count but which kill nothing: those that read the wall clock."""
    cores: Annotated[dict[str, Names], Field(min_length=1)]
    """Each entry is a file of the firmware, or a file and then some of its functions."""


class Explanation(Table):
    kind: Literal["equivalent", "masked", "unseen", "tolerated"]
    why: Annotated[str, Field(min_length=1)]
    mutants: Names


class _Survivors(Table):
    format: Literal[1]
    survivors: tuple[Explanation, ...] = ()


def load_plan(path: Path) -> Plan:
    plan = validated(Plan, read_toml(path), path)
    for tests in plan.tests + plan.coverage_only:
        if not (path.parent / tests).exists():
            raise InputError(f"{path}: tests: there is no {path.parent / tests}. Correct the name.")
    return plan


def load_explanations(plan_path: Path) -> dict[str, Explanation]:
    """By mutant, from the file beside the plan if there is one."""
    path = plan_path.with_name(_SURVIVORS_FILE)
    explained: dict[str, Explanation] = {}
    for each in validated(_Survivors, read_toml(path), path).survivors if path.exists() else ():
        for name in each.mutants:
            if name in explained:
                raise InputError(f"{path}: {name!r} is explained twice. Remove one.")
            explained[name] = each
    return explained
