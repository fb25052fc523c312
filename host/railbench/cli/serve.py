"""`railbench serve`."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from railbench.errors import InputError

TOKEN_VARIABLE = "RAILBENCH_TOKEN"
_LEAST_TOKEN_LENGTH = 16


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8380,
    db: Annotated[
        Path, typer.Option(metavar="FILE", help="The cases' SQLite file. It is made if need be.")
    ] = Path("cases.db"),
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here, as in 0.0.0.0 for every network.")
    ] = "127.0.0.1",
    host_names: Annotated[
        list[str] | None,
        typer.Option("--host-name", metavar="NAME", help="A name that browsers may call it by."),
    ] = None,
) -> None:
    """Serve the browser console: fault investigation, and the station, track circuit and ATC live.

    A change needs the token that this prints. RAILBENCH_TOKEN sets one that outlasts a restart.
    """
    from railbench.web.console import Console, new_token
    from railbench.web.server import serving

    console = Console(db, _chosen_token() or new_token(), (host, *(host_names or ())))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), serving(console, host, port) as url:
        print(f"open:  {url}/#token={console.token}\ntoken: {console.token}", flush=True)
        while True:
            time.sleep(1)


def _chosen_token() -> str:
    token = os.environ.get(TOKEN_VARIABLE, "")
    plain = token.isascii() and token.replace("-", "").replace("_", "").isalnum()
    if token and not (plain and len(token) >= _LEAST_TOKEN_LENGTH):
        raise InputError(
            f"{TOKEN_VARIABLE} must be {_LEAST_TOKEN_LENGTH} or more letters, digits, - and _. "
            "Choose another, or unset it to have one made."
        )
    return token
