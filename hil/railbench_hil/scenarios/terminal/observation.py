"""Injects a fault into a terminal, and notes its effect and how it is announced."""

from itertools import pairwise

from railbench.logic.describe import alarm_words, mode_words
from railbench_hil.bench.emulated import Bench
from railbench_hil.fmea.modes import Fault
from railbench_hil.fmea.study import Outcome
from railbench_hil.invariants.terminal_hazards import listed, outputs_of
from railbench_hil.terminal.faults import is_lasting
from railbench_hil.terminal.handles import Point, Terminal
from railbench_protocol import Condition, Mode

NO_CHANGE = "no change"

_LOOK_MS = 200
# Volts, and for how many milliseconds. At 7 V a point that lies reverse has normal's level.
_FIELD_DIP = ((7, 600), (9.5, 100), (0, 20), (12, 0))
_BOARD_DIP_MS = 20
_MOTOR_DIP_MS = 300


class FaultObserver:
    """Watches one terminal. Only what is new since it was made counts as an announcement."""

    def __init__(self, bench: Bench, terminal: Terminal) -> None:
        self._bench, self._terminal = bench, terminal
        self._boot_ids = {
            name: report.boot_id for name, report in bench.logic.view(terminal).sides.items()
        }
        self._known = self._notices()
        self._first_ms: dict[str, int] = {}

    def strike(self, fault: Fault | None, watch_ms: int) -> Outcome:
        """Inject a fault and watch. One that lasts is announced only if its notice lasts too."""
        bench, struck_us = self._bench, self._bench.now_us
        before = outputs_of(self._terminal)[-1][1]
        if fault:
            self._inject(fault)
        while bench.now_us < struck_us + 1000 * watch_ms:
            self._run(_LOOK_MS)
        passing = fault and fault.mode in ("dips", "hangs", "restarts")
        notices = self._first_ms.keys() if passing else self._notices() & self._first_ms.keys()
        first = min(sorted(notices), key=self._first_ms.__getitem__, default="")
        after_ms = self._first_ms[first] - struck_us // 1000 if first else None
        return Outcome(self._effect(before, struck_us), (), first, after_ms)

    def news(self) -> str:
        """The alarms and faults that stand now."""
        passing = ("restarted", "silent", "link down")
        new = self._notices() - self._known
        return "; ".join(sorted(each for each in new if not each.endswith(passing)))

    def _inject(self, fault: Fault) -> None:
        terminal = self._terminal
        if is_lasting(fault):
            terminal.fail(fault.item, fault.mode, fault.side)
        elif fault.kind == "processor":
            side = terminal.side(fault.side)
            side.hang() if fault.mode == "hangs" else side.board.reset()
        elif fault.side:
            terminal.side(fault.side).power_off()
            if fault.mode == "dips":
                self._run(_BOARD_DIP_MS)
                terminal.side(fault.side).power_on()
        elif fault.item == "+12V":
            for volts, ms in _FIELD_DIP if fault.mode == "dips" else ((0, 0),):
                terminal.set_supply(volts)
                self._run(ms)
        else:
            terminal.fail(fault.item, "lost")
            self._run(_MOTOR_DIP_MS)
            terminal.mend(fault.item)

    def _run(self, ms: int) -> None:
        self._bench.run(ms=ms)
        for notice in self._notices() - self._known:
            self._first_ms.setdefault(notice, self._bench.now_ms)

    def _notices(self) -> set[str]:
        """What the logic unit and the monitor are told is wrong."""
        view, notices = self._bench.logic.view(self._terminal), set()
        for name in self._terminal.spec.links:
            report = view.sides.get(name)
            if report is None:
                notices.add(f"side {name} silent")
                continue
            notices.update(f"alarm: {each}" for each in alarm_words(report.alarms, frozenset()))
            if report.mode != Mode.NORMAL:
                notices.add(f"side {name} {mode_words(report)}")
            if report.boot_id != self._boot_ids.get(name):
                notices.add(f"side {name} restarted")
            if len(view.sides) > 1 and not report.conditions & Condition.SIDE_LINK_UP:
                notices.add("side link down")
        return notices

    def _effect(self, before: frozenset[str], struck_us: int) -> str:
        """What stands in the end, or else what came and went."""
        since = [outputs for at_us, outputs in outputs_of(self._terminal) if at_us >= struck_us]
        if not since:
            return NO_CHANGE
        if isinstance(self._terminal, Point) and before and not since[-1]:
            return _throws_end(self._terminal, [before, *since])
        if since[-1] != before:
            return f"{listed(before)} becomes {listed(since[-1])}"
        lost, gained = before - frozenset.intersection(*since), frozenset().union(*since) - before
        words = [f"{listed(lost)} off"] * bool(lost) + [f"{listed(gained)} on"] * bool(gained)
        return f"{' and '.join(words)} for a time"


def _throws_end(point: Point, outputs: list[frozenset[str]]) -> str:
    """The effect on a throw. Every throw ends with its outputs off, so that alone is none."""
    if point.position() not in outputs[0]:
        return "the throw stops short"
    unbroken = all(later <= earlier for earlier, later in pairwise(outputs))
    return NO_CHANGE if unbroken else "the throw ends after a break"
