"""Telling a board from another that has taken over its port's name."""

from dataclasses import dataclass


@dataclass
class Chip:
    """The one chip that a command works on: the first whose REPL it reaches.

    Share it between the ports that the command opens, as each reset frees the port's name.
    """

    unique_id: str | None = None
