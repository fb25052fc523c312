import threading
from collections import deque

import pytest

from railbench.errors import RailbenchError
from railbench.links import Arrival
from railbench.logic import LiveLogic
from railbench.station import Keys, load_station
from railbench_protocol import Side, Verdict, decode, encode
from tests.support.peers.links import PtyPeer, UdpPeer, answer_to, needs_pty, wait_for
from tests.support.stations import write_station

pytestmark = pytest.mark.realtime

KEY = bytes(range(32))
G_RANK, G_LAMP = 4, 0b1000


def green_when_asked(control):
    return {"sensed": G_LAMP if control.command == G_RANK else 1}


def station_at(folder, **links):
    return load_station(write_station(folder, {"home": links}))


def sessions(peer, side):
    return {each.message.session for each in list(peer.heard) if each.source.side == side}


class Through:
    """A seam that sends nothing on: it answers for every terminal itself."""

    def __init__(self, links):
        self.receive_from_links, self.close, self.lost = links.receive, links.close, {}
        self._answers = deque()

    def send(self, url, frame, end):
        self._answers.append(Arrival(url, encode(answer_to(decode(frame), sensed=1)), end))

    def receive(self, timeout_s):
        answers = [self._answers.popleft() for _ in range(len(self._answers))]
        return answers or self.receive_from_links(timeout_s)


@pytest.mark.requirement("T15")
def test_each_logic_side_sends_to_both_terminal_sides_from_its_own_socket(tmp_path):
    with (
        UdpPeer(green_when_asked, Side.A, KEY) as a,
        UdpPeer(green_when_asked, Side.B, KEY) as b,
        LiveLogic(station_at(tmp_path, A=a.url, B=b.url), Keys(terminals={"home": KEY.hex()})) as u,
    ):
        u.command("home", "G")
        wait_for(lambda: (view := u.view("home")).aspect == "G" and len(view.sides) == 2)
        wait_for(lambda: all(sessions(peer, side) for peer in (a, b) for side in (0, 1)))
    assert len(a.senders) == 2
    assert a.senders == b.senders
    assert sessions(a, Side.A).isdisjoint(sessions(a, Side.B))


@pytest.mark.requirement("T12")
def test_a_side_switched_off_falls_silent_and_returns_with_a_new_session(tmp_path):
    with UdpPeer() as peer, LiveLogic(station_at(tmp_path, A=peer.url)) as unit:
        wait_for(lambda: sessions(peer, Side.A))
        unit.stop_side("A")
        wait_for(lambda: [each.source.side for each in peer.heard[-3:]] == [Side.B] * 3)
        wait_for(lambda: not unit.view("home").failed)
        unit.start_side("A")
        unit.start_side("B")
        wait_for(lambda: len(sessions(peer, Side.A)) == 2)
        assert len(sessions(peer, Side.B)) == 1


@needs_pty
def test_both_sides_share_a_serial_port_that_comes_late(tmp_path):
    port = tmp_path / "board"
    with LiveLogic(station_at(tmp_path, A=str(port))) as unit, PtyPeer(green_when_asked) as peer:
        unit.command("home", "G")
        wait_for(lambda: unit.lost_links)
        assert unit.view("home").failed
        port.symlink_to(peer.url)
        wait_for(lambda: unit.view("home").aspect == "G")
        unit.stop_side("A")
        wait_for(lambda: unit.view("home").aspect == "G")
        assert unit.verdicts()[Verdict.MISADDRESSED] == 0


def test_500_terminals_run_in_one_thread_through_the_seam(tmp_path):
    terminals = {f"s{n}": {"A": f"udp://127.0.0.1:{20000 + n}"} for n in range(500)}
    station, threads = load_station(write_station(tmp_path, terminals)), threading.active_count()
    with LiveLogic(station, through=Through) as unit:
        for name in terminals:
            wait_for(lambda name=name: unit.view(name).aspect == "R")
        assert threading.active_count() <= threads + 1


def test_a_crash_of_the_runner_is_raised_not_hidden(tmp_path):
    class Broken(Through):
        def send(self, *_):
            raise ZeroDivisionError

    unit = LiveLogic(station_at(tmp_path, A="udp://127.0.0.1:20000"), through=Broken)
    with pytest.raises(RailbenchError, match="has stopped: ZeroDivisionError"), unit:
        wait_for(lambda: unit.view("home") is None)
