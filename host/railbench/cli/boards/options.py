"""The options that the commands for real boards share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from railbench.cli.options import KeysFile

if TYPE_CHECKING:
    from railbench.provision.recipe import Recipe

App = Annotated[
    str,
    typer.Argument(metavar="APP", help="An application, such as terminal, or your own folder."),
]
BoardName = Annotated[
    str | None, typer.Option("--board", metavar="NAME", help="The kind of board, such as pico.")
]
StationOption = Annotated[
    Path | None,
    typer.Option("--station", "--kit", metavar="FILE", help="Take the constants from this file."),
]
TerminalName = Annotated[
    str | None,
    typer.Option("--terminal", "--measurer", metavar="NAME", help="Which one of that file."),
]
SideName = Annotated[
    str | None, typer.Option("--side", metavar="A|B", help="Which side of a doubled terminal.")
]
ChannelNumber = Annotated[
    int | None, typer.Option("--channel", metavar="1|2|3", help="Which channel of the ATC.")
]
BaseFile = Annotated[
    Path | None,
    typer.Option("--base", metavar="FILE", help="This MicroPython build, not a downloaded one."),
]
FilesOnly = Annotated[
    bool, typer.Option("--files-only", help="Only the files: leave MicroPython as it is.")
]
NoCompile = Annotated[
    bool, typer.Option("--no-compile", help="Put modules on the board as .py, not as .mpy.")
]
Timeout = Annotated[
    float,
    typer.Option(
        "--timeout", min=0.1, max=3600, metavar="SECONDS", help="The longest wait for a board."
    ),
]


@dataclass
class Build:
    """What `image` and `flash` put on a board."""

    app: App
    board: BoardName = None
    station: StationOption = None
    terminal: TerminalName = None
    side: SideName = None
    channel: ChannelNumber = None
    keys: KeysFile = None
    base: BaseFile = None
    files_only: FilesOnly = False
    no_compile: NoCompile = False

    def recipe(self) -> "Recipe":
        from railbench.provision.recipe import Recipe

        place = self.station, self.terminal, self.side
        return Recipe(self.app, self.board, *place, self.keys, self.channel)
