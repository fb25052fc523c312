"""The demo's benches, stepped by a test and as fast as they will go."""

from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import pytest

from railbench.web import hub, orders
from railbench.web.words import words_of
from railbench_hil.core import pacer

STEPS_PER_S = 5


class Stepped:
    def __init__(self, console, page, steps):
        self.console, self.page, self._steps = console, page, steps
        next(steps)
        words = words_of(page, "ja")
        for switch in self[f"{page}-faults"]:
            assert {f"group_{switch['group']}", f"fault_{switch['word']}"} <= set(words)

    def __getitem__(self, topic):
        return self.console.hub.fresh(topic)

    def fault(self, name, on=True):
        self.console.switch_faults[self.page](name, on)

    def step(self):
        next(self._steps)

    def until(self, condition, within_s=12):
        for _ in range(within_s * STEPS_PER_S):
            self.step()
            if condition():
                return
        pytest.fail(f"not within {within_s} s: {self[self.page]}")


@contextmanager
def stepping(console):
    """Yields `start(page, run, ...)`. No state turns stale meanwhile, and no order expires."""
    still = SimpleNamespace(monotonic=lambda: 0, time=lambda: 1000, sleep=lambda _: None)
    at_once = SimpleNamespace(remote=lambda action: action)
    with pytest.MonkeyPatch.context() as patch, ExitStack() as running:
        for module in (pacer, hub, orders):
            patch.setattr(module, "time", still)
        yield lambda page, run, *more: Stepped(
            console, page, running.enter_context(closing(run(console, *more, at_once)))
        )
