"""`railbench drive`"""

import json
import sys
from contextlib import suppress
from typing import Annotated

import typer

from railbench.cli.options import Json, KeysFile, Seconds, StationFile
from railbench.display.live import ChangePrinter, ticks
from railbench.errors import RailbenchError

# Control comes within 2 s (T12). A point has its time to throw on top.
_PATIENCE_S = 3


def drive(
    station_file: StationFile,
    terminal: Annotated[str, typer.Argument(help="A terminal's or a point set's name.")],
    command: Annotated[
        str,
        typer.Argument(help="An aspect or stop; normal, reverse or hold; outputs (a,b) or off."),
    ],
    seconds: Seconds = None,
    until_reached: Annotated[
        bool, typer.Option("--until-reached", help="Stop as soon as the command is reached.")
    ] = False,
    clear: Annotated[
        bool, typer.Option("--clear", help="Clear the terminal's alarms once it answers.")
    ] = False,
    keys_file: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Drive one terminal by hand, as its logic unit, with no interlocking."""
    from railbench.logic.describe import view_json, view_words
    from railbench.logic.manual_drive import ManualDrive
    from railbench.station import load_keys, load_station

    station = load_station(station_file).only(terminal)
    specs, changes, warned = station.terminals.values(), ChangePrinter(), as_json
    throw_s = max(spec.move_ms for spec in specs) / 1000
    hand = ManualDrive(station, load_keys(station, keys_file), command, clear)
    with hand.logic, suppress(KeyboardInterrupt):
        for elapsed_s in ticks(seconds):
            hand.look()
            for spec in () if as_json else specs:
                changes.tell(elapsed_s, spec.name, view_words(spec, hand.views[spec.name]))
            if until_reached and hand.cause is None:
                break
            waited_s = elapsed_s - (throw_s if hand.answering else 0)
            if hand.cause and not warned and seconds is None and waited_s > _PATIENCE_S:
                print(f"Still trying. {hand.cause}", file=sys.stderr, flush=True)
                warned = True
    if as_json:
        views = {name: view_json(view) for name, view in hand.views.items()}
        outcome = {"command": command, "reached": hand.cause is None, "cause": hand.cause}
        print(json.dumps(outcome | {"terminals": views}))
    if hand.cause:
        raise RailbenchError(hand.cause)
