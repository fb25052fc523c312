from dataclasses import asdict

from hypothesis import given
from scapy.layers.inet import IP, UDP
from scapy.packet import Raw

from railbench_protocol import Condition, encode, layers
from railbench_protocol.layers import Railbench, RailbenchControl, RailbenchIndication
from tests.support.protocol.examples import CONTROL, INDICATION, KEY
from tests.support.protocol.strategies import frames, keys, seeded


def layer_and_values(message):
    values = asdict(message).items()
    lists = {name: list(value) if isinstance(value, tuple) else value for name, value in values}
    if "command" in lists:
        lists["cmd"] = lists.pop("command")
    return getattr(layers, f"Railbench{type(message).__name__}"), lists


def dissected(data):
    return IP(bytes(IP(src="127.0.0.1", dst="127.0.0.1") / UDP(sport=50000, dport=4000) / data))


@seeded
@given(frames, keys)
def test_scapy_builds_the_codecs_bytes(frame, key):
    layer, values = layer_and_values(frame.message)
    built = Railbench(
        source=frame.source.id,
        source_side=frame.source.side,
        destination=frame.destination.id,
        destination_side=frame.destination.side,
    ) / layer(**values)
    assert bytes(built.signed(key) if key else built) == encode(frame, key)


@seeded
@given(frames, keys)
def test_scapy_finds_and_dissects_the_codecs_bytes(frame, key):
    data = encode(frame, key)
    packet = dissected(data)
    layer, values = layer_and_values(frame.message)
    assert {name: getattr(packet[layer], name) for name in values} == values
    assert packet[layer].mac == (data[-10:-2] if key else b"")
    assert packet[layer].crc == int.from_bytes(data[-2:])
    assert bytes(packet[Railbench]) == data


def test_codes_are_shown_by_name():
    packet = dissected(encode(INDICATION, KEY))
    assert packet[RailbenchIndication].conditions & Condition.IN_CONTROL
    assert all(name in packet.show(dump=True) for name in ("NORMAL", "ACCEPTED", "SIDE_LINK_UP"))


def test_other_traffic_and_scraps_stay_raw():
    for data in (b"Regular text of some length", encode(CONTROL)[:6]):
        assert isinstance(dissected(data)[UDP].payload, Raw)


def test_a_crc_set_by_hand_is_kept():
    assert bytes(Railbench() / RailbenchControl(crc=0xDEAD)).endswith(b"\xde\xad")
