"""Cuts the power at every flash operation of an update, and checks what boots (M5)."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from littlefs import LittleFSError

from railbench.errors import InputError, RailbenchError
from railbench.files.reading import choose
from railbench.flashing import Operator
from railbench.maintenance import steps
from railbench.maintenance.words import hash_of
from railbench.provision.banks import BANK_FOLDERS, Bank
from railbench.provision.sources import Files
from railbench.resources import FIRMWARE_FOLDER
from railbench_hil.bench.emulated import Bench
from railbench_hil.emulated.virtual.flash_faults import Operation
from railbench_hil.scenarios.terminal.update_story import ASPECT, Chapter, Story
from railbench_protocol import Mode
from railbench_protocol.maintenance import MaintenanceState, Revised

JOBS = ("mode change", "download", "switch", "rollback")

_ANSWER_MS = 5000
_SHOW_MS = 2000
_STOP = "R"
# More than any one file of the terminal, so the file that was cut is written and checked again.
_RESUMED_BYTES = 8192


@dataclass
class Findings:
    cases: Counter[str] = field(default_factory=Counter)
    """By job."""
    violations: list[tuple[str, str]] = field(default_factory=list)
    """The job, and what went wrong where."""


class _EnoughError(Exception):
    pass


class _Impatient(Operator):
    """Ends a resumed download once it is past the place of the cut. The rest is as ever."""

    _started_at: int | None = None

    def progress(self, done_bytes: int, total_bytes: int) -> None:
        self._started_at = done_bytes if self._started_at is None else self._started_at
        if self._started_at + _RESUMED_BYTES < done_bytes < total_bytes:
            raise _EnoughError


def run_campaign(
    seed: int = 1,
    firmware: Path | None = None,
    jobs: Collection[str] = JOBS,
    every: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Two cases for each operation, or a job's every nth: a cut inside it, and one just after."""
    jobs = [choose(job, JOBS, "job") for job in jobs]
    if firmware and not all(
        (firmware / app / "main.py").is_file() for app in ("loader", "terminal")
    ):
        raise InputError(f"{firmware}: has no loader and terminal. Name a copy of firmware/.")
    findings, random = Findings(), Random(f"{seed}/tears")
    with Bench(seed, record=False) as bench:
        story = Story(bench, firmware or FIRMWARE_FOLDER)
        operations = _record(story)
        image = bytearray(story.first_image)
        lamps, passed = list(story.signal.history), Counter[str]()
        for number, (chapter, operation) in enumerate(operations):
            progress(number, len(operations))
            torn = bytearray(image)
            operation.tear(torn, random)
            operation.apply(image)
            passed[chapter.job] += 1
            if chapter.job not in jobs or (passed[chapter.job] - 1) % every:
                continue
            place = f"operation {number} ({operation.kind} at {operation.offset:#x})"
            if lamps[bisect_right(lamps, operation.started_us, key=lambda each: each[0]) - 1][1]:
                findings.violations.append((chapter.job, f"{place}: unsafe: a lamp was lit"))
            for when, flash in (("inside", torn), ("after", image)):
                findings.cases[chapter.job] += 1
                if violation := _boot_from(story, flash, chapter):
                    findings.violations.append((chapter.job, f"cut {when} {place}: {violation}"))
        progress(len(operations), len(operations))
    return findings


def _record(story: Story) -> list[tuple[Chapter, Operation]]:
    story.side.power_off()
    story.flash.load(story.first_image)
    story.flash.start_recording()
    story.side.power_on()
    story.bench.run(ms=_SHOW_MS)
    chapters, starts_us = story.chapters(), []
    for chapter in chapters:
        starts_us.append(story.bench.now_us)
        chapter.act()
    story.side.power_off()
    return [
        (chapters[max(bisect_right(starts_us, each.started_us) - 1, 0)], each)
        for each in story.flash.stop_recording()
    ]


def _boot_from(story: Story, image: bytearray, chapter: Chapter) -> str | None:
    """What is wrong with a board that has this flash."""
    story.flash.load(image)
    del story.signal.history[:-1]
    story.side.power_on()
    try:
        state = story.session.state(_ANSWER_MS)
        return (
            _mixed(story, state, chapter) or _unsafe(story, state) or _stuck(story, state, chapter)
        )
    except (RailbenchError, LittleFSError) as error:
        return f"dead: {error}"
    finally:
        story.side.power_off()


def _mixed(story: Story, state: MaintenanceState, chapter: Chapter) -> str | None:
    files = story.side.board.files()
    if not any(state.program):
        return "dead: it has no bank to run"
    if not _holds(files, state.bank, state.program, chapter.banks):
        return f"mixed: bank {state.bank} is neither the old one nor the new"
    offered = state.revised in (Revised.READY, Revised.PREVIOUS)
    known = (story.old, story.new, story.bad)
    if offered and not _holds(files, 1 - state.bank, state.revised_program, known):
        return "mixed: it offers a revised bank that is not whole"
    if _mode(state) not in chapter.modes:
        return f"unsafe: it is in {_mode(state).name.lower()} mode"
    return None


def _unsafe(story: Story, state: MaintenanceState) -> str | None:
    due, signal = ASPECT if _mode(state) == Mode.NORMAL else _STOP, story.signal
    try:
        story.bench.run_until(lambda: signal.aspect() == due, within_ms=_SHOW_MS)
    except AssertionError:
        return f"dead: it does not show {due}"
    lit = set().union(*(lamps for _, lamps in signal.history))
    return f"unsafe: it lit {sorted(lit)}" if lit - {_STOP, due} else None


def _stuck(story: Story, state: MaintenanceState, chapter: Chapter) -> str | None:
    """It must also take the next job, which writes to the flash where the cut fell."""
    if chapter.downloads is None:
        other = Mode.MAINTENANCE if _mode(state) == Mode.NORMAL else Mode.NORMAL
        after = steps.set_mode(story.session, other)
        return None if any(after.program) else "dead: it has no bank after its next restart"
    try:
        steps.download(story.session, chapter.downloads, _Impatient())
    except _EnoughError:
        return None
    files, revised = story.side.board.files(), story.session.state().revised_program
    whole = _holds(files, 1 - state.bank, revised, (chapter.downloads,))
    return None if whole else "mixed: the resumed download is not whole"


def _holds(files: Files, number: int, program: tuple[int, ...], banks: tuple[Bank, ...]) -> bool:
    """Judged by the flash's own bytes, and not by the board's hashes."""
    folder = BANK_FOLDERS[number]
    held = {path[len(folder) :]: data for path, data in files.items() if path.startswith(folder)}
    return Bank(hash_of(program) or "", held) in banks


def _mode(state: MaintenanceState) -> Mode:
    return Mode.MAINTENANCE if state.mode == Mode.MAINTENANCE else Mode.NORMAL
