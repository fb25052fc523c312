"""An order that comes late is refused, whatever held it up."""

from types import SimpleNamespace

import pytest

from railbench.web import orders

ORDERS = {
    "/api/station/panel": {"verb": "set", "name": "3R"},
    "/api/station/retry": {"terminal": "3R"},
    "/api/faults/station": {"id": "all", "on": False},
}


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=1000.0)
    monkeypatch.setattr(orders, "time", SimpleNamespace(time=lambda: clock.now_s))
    return clock


@pytest.fixture
def done(console):
    done = []
    console.work_panel = console.clear_alarms = done.append
    console.switch_faults["station"] = lambda name, _: done.append(name)
    return done


@pytest.mark.parametrize("path", ORDERS)
def test_an_order_from_a_page_expires_three_seconds_after_the_beat_before_it(client, done, path):
    late = client.post(path, json=ORDERS[path], headers={"order-time": "996999"})
    assert (late.status_code, done) == (409, [])
    assert "nothing was done" in late.json()["detail"]
    assert client.post(path, json=ORDERS[path], headers={"order-time": "997000"}).is_success
    assert len(done) == 1


@pytest.mark.parametrize("path", ORDERS)
def test_an_order_with_no_time_is_refused_just_after_a_stall(client, clock, done, path):
    assert client.post(path, json=ORDERS[path]).is_success
    clock.now_s += 30
    late = client.post(path, json=ORDERS[path], headers={"accept-language": "ja"})
    assert (late.status_code, len(done)) == (409, 1)
    assert "実行しませんでした" in late.json()["detail"]
    clock.now_s += 1
    assert client.post(path, json=ORDERS[path]).is_success
