import threading
import time
from types import SimpleNamespace

import pytest

from railbench.errors import InputError, RailbenchError
from railbench.web.equipment import thread
from railbench.web.equipment.thread import EquipmentThread
from tests.support.peers.links import wait_for

pytestmark = pytest.mark.realtime


def idle(_):
    while True:
        yield
        time.sleep(0.001)


def test_an_order_runs_in_the_desks_thread_and_its_error_comes_back():
    with EquipmentThread("panel", idle) as running:
        assert running.remote(threading.current_thread)().name == "panel"
        with pytest.raises(ValueError, match="invalid literal"):
            running.remote(int)("x")


def test_an_order_that_waited_out_a_stall_is_refused_and_never_carried_out(monkeypatch):
    stalled, resume, done = threading.Event(), threading.Event(), []

    def stalling(_):
        yield
        stalled.set()
        resume.wait()
        yield from idle(None)

    with EquipmentThread("panel", stalling) as running:
        stalled.wait()
        with monkeypatch.context() as impatient:
            impatient.setattr(thread, "ORDER_PATIENCE_S", 0.01)
            with pytest.raises(RailbenchError, match="nothing was done"):
                running.remote(done.append)("late")
        resume.set()
        running.remote(done.append)("in time")
    assert done == ["in time"]


def test_an_order_is_refused_though_the_desk_wakes_first_from_a_stall_of_both(monkeypatch):
    done = []
    with EquipmentThread("panel", idle) as running:
        monkeypatch.setattr(thread, "time", SimpleNamespace(time=iter([0, 30]).__next__))
        with pytest.raises(RailbenchError, match="nothing was done"):
            running.remote(done.append)("late")
    assert done == []


def test_equipment_that_cannot_be_opened_stops_the_start():
    def work(_):
        raise InputError("no such port")
        yield

    with pytest.raises(InputError, match="no such port"), EquipmentThread("ATC", work):
        pass


def test_a_desk_that_fails_closes_its_equipment_and_says_so(capsys):
    closed = []

    def work(_):
        try:
            yield
            raise RailbenchError("the disk is full")
        finally:
            closed.append(True)

    with EquipmentThread("analyser", work) as running:
        wait_for(lambda: closed)
        with pytest.raises(RailbenchError, match="the analyser is not answering"):
            running.remote(print)()
    assert "the analyser has stopped: the disk is full" in capsys.readouterr().err
