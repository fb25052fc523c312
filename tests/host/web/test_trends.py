from contextlib import closing

import pytest

from railbench.monitor.store.currents import BLOCK_MS, Blocks
from railbench.monitor.store.database import open_for_monitor
from railbench.station import TerminalSpec
from railbench.web.equipment.trends import POINTS, lamp_trends
from railbench_protocol import Status
from tests.support.peers.links import blank

HOME = TerminalSpec(
    name="home", id=101, kind="colour-light", head="two-aspect", A="udp://127.0.0.1:1"
)
HOUR_MS = 3_600_000


@pytest.mark.parametrize("span_ms", [120_000, HOUR_MS])
def test_a_trend_has_each_lamp_only_while_it_was_lit(tmp_path, span_ms):
    change_ms = HOUR_MS - 60_000
    red = blank(Status, sensed=0b01, current_ma=(100, 0, 0, 0))
    green = blank(Status, sensed=0b10, current_ma=(0, 70, 0, 0))
    with closing(open_for_monitor(tmp_path / "monitor.sqlite")) as database:
        for start_ms in range(0, HOUR_MS, BLOCK_MS):
            blocks = Blocks(start_ms)
            for at_ms in range(start_ms, start_ms + BLOCK_MS, 1000):
                blocks.add(HOME, "A", at_ms, red if at_ms < change_ms else green)
            blocks.insert(database)
        step_ms, lamps = lamp_trends(database, "home", HOUR_MS, span_ms)
    assert step_ms == span_ms / POINTS
    assert lamps == {
        "R": [(at, 100) for at in range(HOUR_MS - span_ms + step_ms, change_ms, step_ms)],
        "G": [(at, 70) for at in range(change_ms, HOUR_MS, step_ms)],
    }
