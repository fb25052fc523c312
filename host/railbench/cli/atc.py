"""`railbench atc status`, `watch` and `set-wheel`. The bench adds `run` and `replay`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from railbench.cli.boards.options import Timeout
from railbench.cli.options import Json, Seconds

if TYPE_CHECKING:
    from railbench.attached.port import BoardPort

atc = typer.Typer(no_args_is_help=True, help="Run the ATC speed comparator, or talk to a channel.")

Url = Annotated[
    str, typer.Argument(metavar="URL", help="A channel's serial port, URL or USB serial number.")
]
_PATIENCE_S = 5


@atc.command()
def status(url: Url, timeout: Timeout = _PATIENCE_S, as_json: Json = False) -> None:
    """Show what one channel measures and decides. Exits 1 if a channel is cut out."""
    from railbench.atc.channel import read_status
    from railbench.atc.dial import draw_dial
    from railbench.atc.indicator import of_channel
    from railbench.display.tables import plain_console, plain_table

    with _open(url, timeout) as port:
        report = read_status(port)
    facts = report.as_json()
    if as_json:
        print(json.dumps(facts))
    else:
        shown, table = of_channel(report.state), plain_table("channel", str(facts.pop("channel")))
        for name, value in facts.items():
            if name not in vars(shown):
                listed = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
                table.add_row(name, listed or "none")
        plain_console().print(draw_dial(shown), "", table, sep="\n")
    if report.state.cut_out:
        raise typer.Exit(1)


@atc.command()
def watch(
    url: Url, seconds: Seconds = None, timeout: Timeout = _PATIENCE_S, as_json: Json = False
) -> None:
    """Show a channel's speed indicator, and log each change of aspect, band, brake and cut-out."""
    from railbench.atc.watching import watch_channel

    with _open(url, timeout) as port:
        watch_channel(port, seconds, as_json)


@atc.command("set-wheel")
def set_wheel(
    url: Url,
    wheel_mm: Annotated[int, typer.Argument(metavar="MM", help="830 to 910, in steps of 10.")],
    timeout: Timeout = _PATIENCE_S,
    as_json: Json = False,
) -> None:
    """Store the wheel diameter in one channel, at a standstill. Each channel needs it."""
    from railbench.atc import channel
    from railbench.atc.settings import checked_wheel

    checked_wheel(wheel_mm)
    with _open(url, timeout) as port:
        report = channel.set_wheel(port, wheel_mm)
    told = f"Channel {report.state.channel} has a wheel of {report.status.wheel_mm} mm."
    print(json.dumps(report.as_json()) if as_json else told)


def _open(url: str, patience_s: float) -> "BoardPort":
    from railbench.attached import locate
    from railbench.attached.port import BoardPort
    from railbench.errors import InputError

    if url.lower().startswith("udp:"):
        raise InputError(f"{url}: an ATC channel has no network. Give its serial port.")
    return BoardPort(str(locate(url)), patience_s)
