"""The arguments and options that the `railbench terminal` commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from railbench.cli.options import Json, KeysFile, StationFile
from railbench.errors import InputError

OneName = Annotated[str, typer.Argument(metavar="TERMINAL", help="A terminal of the station.")]
AnyName = Annotated[
    str | None, typer.Argument(metavar="TERMINAL", help="One terminal of the station.")
]
All = Annotated[bool, typer.Option("--all", help="Every terminal of the station.")]
OneSide = Annotated[str | None, typer.Option("--side", metavar="A|B", help="Only this side.")]
Firmware = Annotated[
    Path | None,
    typer.Option(
        "--firmware", metavar="DIR", help="Your copy of firmware/, or a main.py's folder."
    ),
]
Force = Annotated[
    bool, typer.Option("--force", help="Go ahead even if the terminal's outputs will change.")
]


@dataclass
class StationOptions:
    """The station file, and the options that every command takes."""

    station_file: StationFile
    keys: KeysFile = None
    as_json: Json = False


@dataclass
class OptionalTerminal(StationOptions):
    """Adds a terminal's name. With none, the command is for the whole station."""

    name: AnyName = None


@dataclass
class TerminalOrAll(OptionalTerminal):
    """Needs a terminal's name or --all."""

    every: All = False

    def __post_init__(self) -> None:
        one_or_all(self.name, self.every)


def one_or_all(name: str | None, every: bool) -> str | None:
    """Checks that a name or --all was given, so that no slip stops a whole station."""
    if every == (name is not None):
        raise InputError("name one terminal, or give --all for the whole station.")
    return name
