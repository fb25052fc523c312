"""Every message of the protocol, whichever module defines it."""

from types import ModuleType

from railbench_protocol import atc, maintenance, measurer, messages, rig

# An application's module lists its MESSAGES. Its constants, codes and offsets are written to
# firmware/NAME/wire.py and docs/protocol-NAME.md, so that no other application's heap holds them.
APPLICATIONS: dict[str, ModuleType] = {
    "atc": atc,
    "maintenance": maintenance,
    "measurer": measurer,
    "rig": rig,
}

ALL_MESSAGES: tuple[type[messages.Message], ...] = tuple(
    message for module in (messages, *APPLICATIONS.values()) for message in module.MESSAGES
)
