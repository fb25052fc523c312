"""`railbench serve`."""

import json
import os
import signal
import time
from contextlib import ExitStack, suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated

import typer

from railbench.cli.options import Json, KeysFile, Layout
from railbench.cli.serve.equipment import Equipment
from railbench.errors import InputError
from railbench.files.secret import Secret
from railbench.track.names import TYPES

TOKEN_VARIABLE = "RAILBENCH_TOKEN"
_LEAST_TOKEN_LENGTH = 16

Link = Annotated[str | None, typer.Option(metavar="URL", help="The measurer at this point.")]


def _file(help_text: str) -> object:
    return typer.Option(metavar="FILE", help=help_text)


def serve(
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free one.")
    ] = 8380,
    db: Annotated[Path, _file("The cases' database. It is made if need be.")] = Path("cases.db"),
    demo: Annotated[
        bool, typer.Option("--demo", help="Run an emulated station, track circuit and train.")
    ] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here, as in 0.0.0.0 for every network.")
    ] = "127.0.0.1",
    host_names: Annotated[
        list[str] | None,
        typer.Option("--host-name", metavar="NAME", help="A name that browsers may call it by."),
    ] = None,
    catalogue: Annotated[Path | None, _file("Your own kinds of device, for new cases.")] = None,
    station: Annotated[Path | None, _file("Watch this station's terminals.")] = None,
    keys: KeysFile = None,
    table: Annotated[
        Path | None, _file("Run this interlocking. With --station, be its logic unit.")
    ] = None,
    netlist: Annotated[Path | None, _file("Edited circuits, in place of generated ones.")] = None,
    layout: Layout = None,
    session: Annotated[Path | None, _file("Gather measurers into this session.")] = None,
    circuit_type: Annotated[
        int | None,
        typer.Option(
            "--type", metavar="N", min=min(TYPES), max=max(TYPES), help="The track circuit's type."
        ),
    ] = None,
    hz: Annotated[int | None, typer.Option(metavar="50|60", help="Its frequency.")] = None,
    kit: Annotated[Path | None, _file("A kit file whose measurers are named P1 to P4.")] = None,
    p1: Link = None,
    p2: Link = None,
    p3: Link = None,
    p4: Link = None,
    atc: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="An ATC channel's serial port. Give one, or all three."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Serve the browser console: fault investigation, and the station, track circuit and ATC live.

    A change needs the token that this prints. RAILBENCH_TOKEN sets one that outlasts a restart.
    """
    from railbench.web.console import Console, new_token
    from railbench.web.server import serving

    chosen = _chosen_token()
    console = Console(db, chosen or new_token(), (host, *(host_names or ())))
    console.catalogue = catalogue
    links = (p1, p2, p3, p4)
    equipment = Equipment(
        station, keys, table, netlist, layout, session, circuit_type, hz, kit, links, atc or []
    )
    if demo and equipment.is_named:
        raise InputError("--demo brings its own equipment. Leave out the one or the other.")
    console.emulated, console.starting = demo, True
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), serving(console, host, port) as url, ExitStack() as running:
        # A chosen token outlasts this run, and the output often goes to a log.
        shown = None if chosen else console.token
        if demo:  # which starts while the user opens a browser
            print(_welcome(url, shown, as_json), flush=True)
            running.enter_context(entry_points(group="railbench.console")["demo"].load()(console))
        else:
            running.enter_context(equipment.running(console))
            print(_welcome(url, shown, as_json), flush=True)
        console.starting = False
        while True:
            time.sleep(1)


def _welcome(url: str, token: Secret | None, as_json: bool) -> str:
    if as_json:
        return json.dumps({"url": url, "token": token and token.decode()})
    if token:
        return f"open:  {url}/#token={token.decode()}\ntoken: {token.decode()}"
    return f"open:  {url}/\ntoken: that of {TOKEN_VARIABLE}"


def _chosen_token() -> Secret:
    token = Secret(os.fsencode(os.environ.get(TOKEN_VARIABLE, "")))
    plain = token.translate(None, b"-_").isalnum()
    if token and not (plain and len(token) >= _LEAST_TOKEN_LENGTH):
        raise InputError(
            f"{TOKEN_VARIABLE} must be {_LEAST_TOKEN_LENGTH} or more letters, digits, - and _. "
            "Choose another, or unset it to have one made."
        )
    return token
