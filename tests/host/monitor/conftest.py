import pytest

from tests.support.monitor import Room
from tests.support.peers.net_snmp import Agent, TrapReceiver


@pytest.fixture
def room(bench, tmp_path):
    room = Room(bench, tmp_path / "monitor.sqlite")
    yield room
    room.stop()


@pytest.fixture
def home(bench, room):
    """A signal at G, which the monitor has watched for long enough to know that lamp."""
    signal = bench.terminal("colour-light", name="home")
    bench.logic.command(signal, "G")
    room.start()
    assert room.run(7) == set()
    return signal


@pytest.fixture
def receiver(tmp_path):
    daemon = TrapReceiver(tmp_path)
    yield daemon
    daemon.stop()


@pytest.fixture
def agent(tmp_path):
    daemon = Agent(tmp_path)
    yield daemon
    daemon.stop()
