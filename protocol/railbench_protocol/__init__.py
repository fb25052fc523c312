"""The railbench wire protocol. docs/protocol.md is its reference."""

from railbench_protocol.codes import (
    Alarm,
    Check,
    Condition,
    Fault,
    Mode,
    Position,
    ResetCause,
    Side,
    Verdict,
)
from railbench_protocol.frames import Address, Frame, FrameError, decode, encode, inspect
from railbench_protocol.messages import Control, Indication, Status, StatusRequest
from railbench_protocol.stuffing import Unstuffer, stuff

__all__ = [
    "Address",
    "Alarm",
    "Check",
    "Condition",
    "Control",
    "Fault",
    "Frame",
    "FrameError",
    "Indication",
    "Mode",
    "Position",
    "ResetCause",
    "Side",
    "Status",
    "StatusRequest",
    "Unstuffer",
    "Verdict",
    "decode",
    "encode",
    "inspect",
    "stuff",
]
