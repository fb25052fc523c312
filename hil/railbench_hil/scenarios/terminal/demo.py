"""Runs the terminal's story, as a timeline or as JSON."""

from pathlib import Path

from rich.text import Text

from railbench_hil.bench.emulated import Bench
from railbench_hil.scenarios.showing.printer import StoryPrinter, mark
from railbench_hil.scenarios.terminal.story import Step, TerminalStory
from railbench_hil.terminal.drawing import draw_state

_COLUMNS = (("time", 8), ("what happens", 32), ("R Y Y G", 14), ("lit by", 8), ("point", 9))


def show_demo(seed: int, firmware: Path | None, save: Path | None, as_json: bool) -> bool:
    """Run the demo, and return whether every check passed."""
    printer = StoryPrinter(seed, as_json)
    with Bench(seed) as bench:
        story = TerminalStory(bench, firmware)
        emulator = bench.boards[0].driver.chip.description
        printer.say(f"A signal and a point, each on two emulated boards ({emulator}).\n")
        printer.say(_row([Text(title) for title, _ in _COLUMNS], Text("check")), style="bold")
        steps = []
        for step in story.steps():
            steps.append(step)
            printer.say(_draw(step, story))
        if save is not None:
            bench.save(save)
    return printer.conclude(steps, bench.now_ms)


def _draw(step: Step, story: TerminalStory) -> Text:
    cells = [
        Text(f"{step.time_ms / 1000:4.1f} s"),
        Text(step.event),
        draw_state(story.signal.spec, step.lamps),
        Text(step.driven_by or "-"),
        draw_state(story.point.spec, step.point),
    ]
    took = "" if step.after_ms is None else f" ({step.after_ms} ms)"
    return _row(cells, mark(step.passed) + f" {step.expected}{took}")


def _row(cells: list[Text], check: Text) -> Text:
    for cell, (_, width) in zip(cells, _COLUMNS, strict=True):
        cell.align("left", width)
    return Text().join([*cells, check])
