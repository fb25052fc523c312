"""The counter's message. railbench leaves the kinds from 128 on to other applications."""

from dataclasses import dataclass

from construct import Int16ub

from railbench_protocol.messages import Message, wire


@dataclass(slots=True)
class AxleCount(Message):
    """Sent at each axle."""

    KIND = 128
    axles: int = wire(Int16ub, "How many have passed since the boot.")


MESSAGES = (AxleCount,)
