"""Runs the demo's story, as a timeline or as JSON."""

import json
import time
from dataclasses import asdict
from pathlib import Path

from rich.console import Console
from rich.text import Text

from railbench_hil.bench import Bench
from railbench_hil.demo.terminal_story import Step, TerminalStory
from railbench_hil.drawing import draw_state, glyph

_COLUMNS = (("time", 8), ("what happens", 32), ("R Y Y G", 14), ("lit by", 8), ("point", 9))


def show_demo(seed: int, firmware: Path | None, save: Path | None, as_json: bool) -> bool:
    """Say whether every check passed."""
    console = Console(highlight=False, markup=False, soft_wrap=True, quiet=as_json)
    with Bench(seed) as bench:
        story = TerminalStory(bench, firmware)
        emulator = bench.boards[0].driver.chip.description
        console.print(f"A signal and a point, each on two emulated boards ({emulator}).\n")
        console.print(_row([Text(title) for title, _ in _COLUMNS], Text("check")), style="bold")
        started_s, steps = time.perf_counter(), []
        for step in story.steps():
            steps.append(step)
            console.print(_draw(step, story))
        wall_s = time.perf_counter() - started_s
        if save is not None:
            bench.save(save)
    passed = sum(step.passed for step in steps)
    console.print(
        f"\n{passed} of {len(steps)} checks passed. {bench.now_ms / 1000:.0f} s of bench time "
        f"took {wall_s:.1f} s, with seed {seed}."
    )
    if as_json:
        rows = [asdict(step) | {"lamps": sorted(step.lamps)} for step in steps]
        print(json.dumps({"seed": seed, "passed": passed == len(steps), "steps": rows}))
    return passed == len(steps)


def _draw(step: Step, story: TerminalStory) -> Text:
    cells = [
        Text(f"{step.time_ms / 1000:4.1f} s"),
        Text(step.event),
        draw_state(story.signal.spec, step.lamps),
        Text(step.driven_by or "-"),
        draw_state(story.point.spec, step.point),
    ]
    mark = Text(glyph("✓", "ok"), "green") if step.passed else Text("FAILED", "bold red")
    took = "" if step.after_ms is None else f" ({step.after_ms} ms)"
    return _row(cells, mark + Text(f" {step.expected}{took}", "default"))


def _row(cells: list[Text], check: Text) -> Text:
    for cell, (_, width) in zip(cells, _COLUMNS, strict=True):
        cell.align("left", width)
    return Text().join([*cells, check])
