"""The Track page, on stored sessions."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from railbench.track.analyser import Analyser
from railbench.track.circuit import Circuit, energised, solve
from railbench.track.names import OTHER_TYPE
from railbench.web.equipment import track
from tests.support.track.sessions import entries, session_of

pytestmark = pytest.mark.realtime

HEALTHY = tuple(solve(energised(Circuit(5))).magnitudes().tolist())


@pytest.mark.requirement("K15")
@pytest.mark.parametrize(
    ("story", "language", "present", "failure"),
    [
        ("broken healthy train*3", "en", "A train", "Rail: open"),
        ("broken broken*2-P1P2P3P4", "ja", "P1、P2、P3、P4 のクリップ外れ", "レールの断線"),
    ],
)
def test_trains_and_loose_clips_are_named_and_reach_no_case(
    visit, console, tmp_path, monkeypatch, story, language, present, failure
):
    monkeypatch.setattr(track, "_FRESH_S", 3600)
    readings = list(entries(story))
    clock = SimpleNamespace(now_ms=lambda: readings[-1].time_ms)
    untyped = {"circuit_type": OTHER_TYPE, "healthy": HEALTHY}
    with session_of(tmp_path / "s.db", readings, **untyped) as session:
        steps = track.TrackWatch(console, Analyser(session, {}), clock).steps()
        next(steps)
        steps.close()
    page = visit(f"/track?lang={language}")
    expect(page.locator("#verdict")).to_have_text(present)
    expect(page.locator("#failure")).to_contain_text(failure)
    expect(page.locator("#failure")).to_contain_text("ZVs")
    expect(page.locator("#circuit")).to_contain_text("50 Hz")
    assert console.measurers.get() is None
