"""Captures are written by scapy, so that the reader is not checked against itself."""

import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, TCP, UDP, fragment
from scapy.layers.l2 import CookedLinux, CookedLinuxV2, Dot1Q, Ether, Loopback
from scapy.utils import wrpcap, wrpcapng

from railbench.capture.files import MAX_CAPTURE_BYTES, CaptureFile
from railbench.capture.listing import FrameListing
from railbench.errors import InputError
from railbench.station import Keys
from railbench_protocol import encode
from tests.support.protocol.examples import CONTROL, INDICATION, KEY, REQUEST
from tests.support.protocol.strategies import seeded
from tests.support.stations import railbench, railbench_json, write_station

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
LOOPBACK_IP = IP(src="127.0.0.1", dst="127.0.0.1")
GOOD = encode(CONTROL, KEY)


def udp(data, sport=50000, dport=47101):
    return LOOPBACK_IP / UDP(sport=sport, dport=dport) / data


def capture(folder, packets, write=wrpcap, **options):
    for number, packet in enumerate(packets):
        packet.time = 1000 + number / 4
    write(str(folder / "capture"), packets, **options)
    return folder / "capture"


def rows(path):
    return list(FrameListing(CaptureFile(path), None, Keys()))


@pytest.mark.parametrize(
    ("write", "options"),
    [(wrpcap, {}), (wrpcap, {"nano": True, "endianness": ">"}), (wrpcapng, {})],
)
@pytest.mark.parametrize(
    "link",
    [None, ETHER, ETHER / Dot1Q() / Dot1Q(), CookedLinux(), CookedLinuxV2(), Loopback()],
    ids=["raw", "ethernet", "vlan", "cooked", "cooked2", "loopback"],
)
def test_every_file_form_and_link_type(tmp_path, write, options, link):
    packets = [udp(GOOD), udp(encode(REQUEST))]
    path = capture(tmp_path, [link / each if link else each for each in packets], write, **options)
    found = [(row["time_s"], row["kind"], row["mac"], row["to"]) for row in rows(path)]
    to = "127.0.0.1:47101"
    assert found == [(0, "control", "unchecked", to), (0.25, "status_request", "none", to)]


def test_bad_frames_are_listed_with_their_cause_and_other_traffic_is_not(tmp_path):
    bad = {"empty": b"", "garbage": b"hello", "truncated": GOOD[:20], "joined": GOOD * 2}
    bad["bad_crc"] = GOOD[:-1] + bytes([GOOD[-1] ^ 1])
    packets = [udp(data) for data in bad.values()] + fragment(udp(GOOD * 50), 1000)
    packets += [IP(bytes(udp(GOOD))[:50]), udp(b"other", 7, 9), LOOPBACK_IP / TCP() / GOOD]
    causes = [row["error"] for row in rows(capture(tmp_path, packets))]
    assert causes == [*bad, "oversized", "cut_by_capture"]


def test_ethernet_padding_is_no_part_of_a_frame(tmp_path):
    padded = Ether(bytes(ETHER / udp(encode(REQUEST))) + bytes(5))
    assert [row["error"] for row in rows(capture(tmp_path, [padded]))] == [None]


def test_a_station_gives_names_and_checks_macs(tmp_path):
    station = write_station(tmp_path, {"home": {"A": "udp://127.0.0.1:47101"}}, keys="k.toml")
    (tmp_path / "k.toml").write_text(f'[terminals]\nhome = "{KEY.hex()}"')
    frames = [GOOD, encode(INDICATION, KEY), encode(CONTROL, bytes(32)), encode(CONTROL), b"?"]
    path = capture(tmp_path, [udp(each) for each in frames])
    listed = railbench_json("decode", path, "--station", station)
    macs = [row.get("mac") for row in listed["frames"]]
    assert macs == [
        "good",
        "good",
        "wrong",
        "missing",
        None,
    ]
    assert (listed["good"], listed["bad"]) == (2, {"bad_key": 2, "garbage": 1})
    assert listed["frames"][1]["fields"]["current_ma"] == [0, 0, 0, 100]
    lines = railbench("decode", path, "--station", station).stdout.splitlines()
    assert lines[1].split()[4:] == ["logic/A", "home", "control", "good", "#7;", "G"]
    assert lines[2].endswith("#7; accepted; normal; G")
    assert lines[5].endswith("BAD (garbage): 1 bytes")


@pytest.mark.parametrize("write", [wrpcap, wrpcapng])
@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: data[:10], "cut short or damaged after 0 packets"),
        (lambda data: data[:-3], "cut short or damaged after 1 packets"),
        (lambda data: b"format = 1", "not a pcap"),
        (gzip.compress, "Unpack it"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_listed(tmp_path, write, spoil, says):
    path = capture(tmp_path, [udp(GOOD), udp(GOOD)], write)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=says):
        FrameListing(CaptureFile(path), None, Keys())


def test_a_huge_file_and_a_foreign_link_type_get_one_line_and_status_2(tmp_path):
    path = capture(tmp_path, [udp(GOOD)], linktype=220)
    assert "link type 220" in railbench("decode", path).stderr
    with path.open("r+b") as file:
        file.truncate(MAX_CAPTURE_BYTES + 1)
    done = railbench("decode", path, "--json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "limit of 256 MiB" in done.stderr


@seeded
@given(st.sampled_from([wrpcap, wrpcapng]), st.integers(0, 250), st.binary(min_size=1, max_size=4))
def test_damage_anywhere_is_listed_or_refused(tmp_path_factory, write, at, damage):
    path = capture(tmp_path_factory.getbasetemp(), [udp(GOOD), udp(GOOD)], write)
    data = path.read_bytes()
    path.write_bytes(data[:at] + damage + data[at + len(damage) :])
    try:
        outcome = len(rows(path))
    except InputError as error:
        outcome = str(error)[: len(str(path))]
    assert outcome in (0, 1, 2, str(path))
