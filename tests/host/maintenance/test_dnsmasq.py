"""Enrolment against the real dnsmasq, in two network namespaces that lead nowhere else."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from railbench.errors import InputError
from railbench.maintenance.dhcp import (
    MacRegister,
    add_to_register,
    dnsmasq_configuration,
    read_register,
)
from railbench.station import load_station
from tests.support.paths import ROOT
from tests.support.stations import RAILBENCH, write_station

pytestmark = [pytest.mark.realtime, pytest.mark.requirement("M8")]

ADDRESS = "192.0.2.11"
TERMINALS = {
    "home": {"A": f"udp://{ADDRESS}:47100", "dhcp": True},
    "distant": {"A": "udp://192.0.2.12:47100", "dhcp": True},
    "desk": {"A": "/dev/ttyACM0"},
}


@contextmanager
def running(*command):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen(list(map(str, command)), **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def inside(holder, *command):
    return ["nsenter", "-n", "-t", str(holder.pid), *map(str, command)]


def order(field, line):
    print(line, file=field.stdin)
    return field.stdout.readline().strip()


@pytest.fixture
def lan():
    """The equipment room's namespace, the field's, and the new board's enrolment key."""
    for tool in ("dnsmasq", "ip", "unshare", "nsenter"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    if subprocess.run(["unshare", "-n", "ip", "link", "add", "type", "veth"]).returncode:
        pytest.skip("making a network namespace with a veth pair needs root")
    with ExitStack() as stack:
        room = stack.enter_context(running("unshare", "-n", "sh", "-c", "echo; exec cat"))
        script = ROOT / "tests/support/peers/field_board.py"
        field = stack.enter_context(running("unshare", "-n", sys.executable, script))
        _, key = room.stdout.readline(), field.stdout.readline().strip()
        for holder, words in (
            (room, f"link add room type veth peer name field netns {field.pid}"),
            (room, "address add 192.0.2.1/24 dev room"),
            (room, "link set room up"),
            (field, "link set field up"),
        ):
            subprocess.run(inside(holder, "ip", *words.split()), check=True)
        yield room, field, key


def test_the_named_board_is_leased_its_address_and_enrolled_and_a_stranger_is_not(lan, tmp_path):
    room, field, key = lan
    station = write_station(tmp_path, TERMINALS, keys="keys.toml")
    (tmp_path / "keys.toml").write_text(f'enrolment = "{key}"\n')
    subprocess.run([*RAILBENCH, "keys", station], check=True)
    enrol = ("terminal", "enrol", station, "home", "--interface", "room", "--json")
    with running(*inside(room, *RAILBENCH, *enrol)) as enrolment:
        assert order(field, "board") == ADDRESS
        assert order(field, "stranger") == "None"
        print("serve", file=field.stdin)
        done = [{"terminal": "home", "side": "A", "outcome": "enrolled"}]
        assert json.loads(enrolment.stdout.read()) == {"done": done, "error": None}
    assert order(field, "stop") == "R"

    # From then on a dnsmasq of the user's own knows the board.
    settings = tmp_path / "dnsmasq.conf"
    write = ("terminal", "dhcp", station, "--interface", "room", "-o", settings)
    subprocess.run([*RAILBENCH, *write], check=True)
    with running(*inside(room, "dnsmasq", "-d", "--leasefile-ro", f"--conf-file={settings}")):
        assert order(field, "board") == ADDRESS
        assert order(field, "stranger") == "None"


def test_a_board_that_moves_loses_its_old_lease(tmp_path):
    station, path = load_station(write_station(tmp_path, TERMINALS)), tmp_path / "boards.toml"
    for name in ("home", "distant"):
        add_to_register(path, name, "A", "02:00:00:00:00:01")
    text = dnsmasq_configuration(station, "A", "eth1", read_register(path), None)
    hosts = [line for line in text.splitlines() if line.startswith("dhcp-host")]
    assert hosts == ["dhcp-host=02:00:00:00:00:01,192.0.2.12,infinite"]


@pytest.mark.parametrize(
    ("side", "interface", "enrolling"),
    [("B", "eth1", None), ("A", "eth1", "desk"), ("A", "eth1\nport=53", None)],
)
def test_a_lan_or_an_interface_that_cannot_be_served_is_refused(
    tmp_path, side, interface, enrolling
):
    station = load_station(write_station(tmp_path, TERMINALS))
    with pytest.raises(InputError):
        dnsmasq_configuration(station, side, interface, MacRegister(), enrolling)
