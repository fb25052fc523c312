"""Extracts IPv4 UDP datagrams from captured packets, whatever their link layer."""

import struct
from socket import IPPROTO_UDP, inet_ntoa
from typing import NamedTuple

from railbench.capture.files import Packet

# By link type: the header's length, and where it has its EtherType if it has one.
LINK_LAYERS = {
    0: (4, None),  # loopback on macOS and Windows
    1: (14, 12),  # Ethernet
    101: (0, None),  # raw IP
    108: (4, None),  # loopback on OpenBSD
    113: (16, 14),  # Linux cooked
    228: (0, None),  # raw IPv4
    276: (20, 0),  # Linux cooked, version 2
}

_IPV4 = b"\x08\x00"
_VLAN_TAGS = (b"\x81\x00", b"\x88\xa8")
_IP_HEADER = struct.Struct("!B5xHxB2x4s4s")
_UDP_HEADER = struct.Struct("!3H2x")
_FRAGMENT_OFFSET = 0x1FFF


class Datagram(NamedTuple):
    sender: str
    receiver: str
    data: bytes
    size: int
    """As sent. The capture may hold less."""


def datagram_in(packet: Packet) -> Datagram | None:
    ip = _network_layer(packet)
    if len(ip) < _IP_HEADER.size:
        return None
    form, fragment, protocol, sender, receiver = _IP_HEADER.unpack_from(ip)
    version, header_words = divmod(form, 16)
    udp = ip[4 * header_words :]
    if version != 4 or protocol != IPPROTO_UDP or fragment & _FRAGMENT_OFFSET:
        return None
    if len(udp) < _UDP_HEADER.size:
        return None
    from_port, to_port, length = _UDP_HEADER.unpack_from(udp)
    return Datagram(
        f"{inet_ntoa(sender)}:{from_port}",
        f"{inet_ntoa(receiver)}:{to_port}",
        udp[_UDP_HEADER.size : length],
        max(length - _UDP_HEADER.size, 0),
    )


def _network_layer(packet: Packet) -> bytes:
    if packet.link_type not in LINK_LAYERS:
        return b""
    start, type_at = LINK_LAYERS[packet.link_type]
    if type_at is None:
        return packet.data[start:]
    while packet.data.startswith(_VLAN_TAGS, type_at):
        start, type_at = start + 4, start + 2
    return packet.data[start:] if packet.data.startswith(_IPV4, type_at) else b""
