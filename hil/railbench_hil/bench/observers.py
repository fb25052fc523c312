"""Lets the pytest plugin hear of every bench, also one that a test makes by itself."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from railbench_hil.bench.base import BaseBench

on_new_bench: list[Callable[["BaseBench"], None]] = []
# Called before time passes.
on_run: list[Callable[["BaseBench"], None]] = []
