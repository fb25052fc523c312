"""`railbench terminal`"""

from pathlib import Path
from typing import Annotated

import typer

from railbench.cli import terminal_enrolment, terminal_reports
from railbench.cli.options import Json, KeysFile, StationFile
from railbench.cli.terminal_options import (
    All,
    AnyName,
    Firmware,
    Force,
    OneSide,
    firmware_files,
    job,
    one_or_all,
)
from railbench.errors import InputError

terminal = typer.Typer(
    help="Enrol, test and update terminals from the equipment room.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
terminal.command()(terminal_reports.status)
terminal.command()(terminal_reports.log)
terminal.command("test")(terminal_reports.try_out)
terminal.command()(terminal_enrolment.enrol)
terminal.command()(terminal_enrolment.dhcp)


@terminal.command()
def update(
    station_file: StationFile,
    name: AnyName = None,
    side: OneSide = None,
    firmware: Firmware = None,
    force: Force = False,
    soak_s: Annotated[
        float,
        typer.Option(
            "--soak", min=0, max=86_400, metavar="SECONDS", help="Watch each side before the next."
        ),
    ] = 0,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Bring program and constants up to date, a side at a time, with no change of aspect.

    Wi-Fi credentials go over USB only, with `railbench flash terminal`.
    """
    files = firmware_files(firmware, station_file, keys)
    with job(station_file, keys, name, as_json) as maintainer:
        maintainer.update(name, side, files, force=force, soak_ms=1000 * soak_s)


@terminal.command()
def mode(
    station_file: StationFile,
    words: Annotated[list[str], typer.Argument(metavar="[TERMINAL] normal|maintenance")],
    every: All = False,
    side: OneSide = None,
    force: Force = False,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Take a terminal out of service, or put it back."""
    if len(words) > 2:
        raise InputError("give one terminal, and then normal or maintenance.")
    name = one_or_all(words[0] if len(words) == 2 else None, every)
    with job(station_file, keys, name, as_json) as maintainer:
        maintainer.set_mode(words[-1], name, side, force)


@terminal.command()
def reset(
    station_file: StationFile,
    name: AnyName = None,
    every: All = False,
    side: OneSide = None,
    force: Force = False,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Restart each side, and wait until it is back before the next."""
    with job(station_file, keys, one_or_all(name, every), as_json) as maintainer:
        maintainer.reset(name, side, force)


@terminal.command()
def clear(
    station_file: StationFile,
    name: AnyName = None,
    every: All = False,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Clear the alarms, at the terminal and in the logic unit's memory."""
    with job(station_file, keys, one_or_all(name, every), as_json) as maintainer:
        maintainer.clear_alarms(name)


@terminal.command()
def download(
    station_file: StationFile,
    name: AnyName = None,
    every: All = False,
    side: OneSide = None,
    firmware: Firmware = None,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Send program and constants to the revised bank. Needs maintenance mode."""
    files = firmware_files(firmware, station_file, keys)
    with job(station_file, keys, one_or_all(name, every), as_json) as maintainer:
        maintainer.download(name, side, files)


@terminal.command()
def switch(
    station_file: StationFile,
    name: AnyName = None,
    every: All = False,
    side: OneSide = None,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Run the other bank: a download, or the program before it. Needs maintenance mode."""
    with job(station_file, keys, one_or_all(name, every), as_json) as maintainer:
        maintainer.switch(name, side)


@terminal.command()
def accept(
    station_file: StationFile,
    name: AnyName = None,
    side: OneSide = None,
    force: Force = False,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """End an update's probation, so that a crash or a hang no longer rolls it back."""
    with job(station_file, keys, name, as_json) as maintainer:
        maintainer.accept(name, side, force)


@terminal.command()
def rekey(
    station_file: StationFile,
    new_keys: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The keys to change to. Made if it does not exist."),
    ],
    name: AnyName = None,
    every: All = False,
    side: OneSide = None,
    keys: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Give terminals new keys. Needs maintenance mode."""
    from railbench.station import load_station
    from railbench.station.rekeying import renewed_keys

    station = load_station(station_file)
    name = one_or_all(name, every)
    names = list(station.terminals) if name is None else [station.terminal(name).name]
    renewed = renewed_keys(station, keys, new_keys, names)
    with job(station_file, keys, name, as_json) as maintainer:
        maintainer.rekey(renewed, name, side)
        maintainer.operator.tell(
            f"Now use {new_keys} as the station's keys file, and restart the logic unit."
        )
