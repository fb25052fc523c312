"""Every message of the protocol, whichever package defines it.

An application's module lists its MESSAGES, and is named in the entry point group
`railbench.messages`. Its constants, codes and offsets are written to a wire.py of its own, so that
no other application's heap holds them. Such a module imports this package, so it is loaded late.
"""

from functools import cache
from importlib.metadata import entry_points
from types import ModuleType

from railbench_protocol import messages


@cache
def message_modules() -> dict[str, ModuleType]:
    """The installed modules of messages, by the name of their application."""
    found = entry_points(group="railbench.messages")
    return {name: found[name].load() for name in sorted(found.names)}


@cache
def all_messages() -> tuple[type[messages.Message], ...]:
    by_kind: dict[int, type[messages.Message]] = {}
    for module in (messages, *message_modules().values()):
        for message in module.MESSAGES:
            if (other := by_kind.setdefault(message.KIND, message)) is not message:
                raise ImportError(f"{message} has kind {message.KIND}, and so has {other}")
    return tuple(by_kind.values())
