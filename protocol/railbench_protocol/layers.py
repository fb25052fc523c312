"""Scapy layers, made from the message definitions. Importing this binds them to UDP.

UDP() / Railbench(source=1, destination=101) / RailbenchControl(cmd=4)
"""

from dataclasses import Field, fields
from enum import Flag
from typing import Any

from construct import Array
from scapy import fields as scapy_fields
from scapy.layers.inet import UDP
from scapy.packet import Packet, bind_layers

from railbench_protocol import messages
from railbench_protocol.catalogue import all_messages
from railbench_protocol.codes import Side
from railbench_protocol.frames import crc16, mac_of
from railbench_protocol.messages import CRC_BYTES, MAC_BYTES, MAGIC, VERSION, Header, struct_of

# None is worked out when the frame is built, as is usual in scapy.
_DEFAULTS = {
    "magic": MAGIC,
    "version": VERSION,
    "length": None,
    "keyed": None,
    "destination_side": Side.BOTH.value,
}
# Every scapy packet has a method called `command`, which would hide the field.
_RENAMED = {"command": "cmd"}
_HEADER_AT = {each.name: offset for offset, each in messages.offsets(Header)}


def _scapy_field(field: Field[Any]) -> Any:
    construct, codes = field.metadata["construct"], field.metadata["codes"]
    name, default = _RENAMED.get(field.name, field.name), _DEFAULTS.get(field.name, 0)
    if isinstance(construct, Array):
        item: Any = scapy_fields.Field("", 0, construct.subcon.fmtstr)
        zeros: list[Any] = [0] * construct.count
        return scapy_fields.FieldListField(name, zeros, item, count_from=lambda _: len(zeros))
    if codes is None:
        return scapy_fields.Field(name, default, construct.fmtstr)
    if issubclass(codes, Flag):
        bits = {each.value: str(each.name) for each in codes}
        return scapy_fields.FlagsField(name, default, 8 * construct.sizeof(), bits)
    names = {each.value: each.name for each in codes}
    return scapy_fields.EnumField(name, default, names, construct.fmtstr)


class Railbench(Packet):
    """The header. It fills in the length, the keyed flag and the CRC where they are None."""

    name = "Railbench"
    fields_desc = [_scapy_field(each) for each in fields(Header)]

    def signed(self, key: bytes) -> "Railbench":
        """A copy that carries this key's MAC, with its length and CRC made good."""
        frame = self.copy()
        frame.length = frame.keyed = frame.payload.crc = None
        frame.payload.mac = bytes(MAC_BYTES)
        frame.payload.mac = mac_of(key, bytes(frame)[: -MAC_BYTES - CRC_BYTES])
        return frame

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        frame = bytearray(pkt + pay)
        if self.length is None:
            frame[_HEADER_AT["length"]] = len(frame)
        if self.keyed is None:
            frame[_HEADER_AT["keyed"]] = bool(getattr(self.payload, "mac", b""))
        if getattr(self.payload, "crc", 0) is None:
            frame[-CRC_BYTES:] = crc16(bytes(frame[:-CRC_BYTES])).to_bytes(CRC_BYTES, "big")
        return bytes(frame)


def _mac_bytes(layer: Packet) -> int:
    return MAC_BYTES if getattr(layer.underlayer, "keyed", 0) else 0


def _layer(message: type[messages.Message]) -> type[Packet]:
    trailer = [
        scapy_fields.XStrLenField("mac", b"", length_from=_mac_bytes),
        scapy_fields.XShortField("crc", None),
    ]
    name = f"Railbench{message.__name__}"
    body = [_scapy_field(each) for each in fields(message)]
    members = {"__module__": __name__, "__doc__": message.__doc__, "fields_desc": body + trailer}
    layer: type[Packet] = type(name, (Packet,), members)
    bind_layers(Railbench, layer, kind=message.KIND)
    return layer


# RailbenchControl, RailbenchIndication and so on: a layer for each message.
globals().update({layer.__name__: layer for layer in map(_layer, all_messages())})

_guess_by_port = UDP.guess_payload_class


def _guess_by_magic(self: Packet, payload: bytes) -> type[Packet]:
    # Terminals have no fixed port, and scapy's bindings can look at nothing else.
    if payload.startswith(bytes([MAGIC, VERSION])) and len(payload) >= struct_of(Header).sizeof():
        return Railbench
    return _guess_by_port(self, payload)


UDP.guess_payload_class = _guess_by_magic  # type: ignore[method-assign]
