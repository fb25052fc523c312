"""The worked examples of docs/protocol.md, as the page describes them in words."""

from railbench_protocol import (
    Address,
    Condition,
    Control,
    Frame,
    Indication,
    Mode,
    Side,
    StatusRequest,
    Verdict,
)

KEY = bytes(range(32))
LOGIC_A = Address(1, Side.A)
REQUEST = Frame(LOGIC_A, Address(101), StatusRequest(nonce=0x7E))
CONTROL = Frame(
    LOGIC_A,
    Address(101),
    Control(0x1234, 7, 0x2AFB, 4, 0, 0, (0xAAAA, 0xBBBB), (12, 90), (345, 5), (190, 188)),
)
INDICATION = Frame(
    Address(101, Side.A),
    LOGIC_A,
    Indication(
        boot_id=0xAAAA,
        stamp_s=12,
        stamp_ms=545,
        mode=Mode.NORMAL,
        fault=0,
        conditions=Condition.IN_CONTROL | Condition.PARTNER_ALIVE | Condition.SIDE_LINK_UP,
        alarms=0,
        driven=0b1000,
        sensed=0b1000,
        broken=0,
        current_ma=(0, 0, 0, 100),
        session=0x1234,
        sequence=7,
        verdict=Verdict.ACCEPTED,
    ),
)
