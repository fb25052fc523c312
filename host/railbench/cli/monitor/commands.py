"""`railbench monitor ...`"""

import getpass
import json
import time
from pathlib import Path
from typing import Annotated

import typer

from railbench.cli.options import Force, Json, KeysFile, Seconds, StationFile
from railbench.errors import InputError
from railbench.files.output import Output

monitor = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Store lamp currents, raise alarms, and send them as SNMP traps.",
)

Database = Annotated[
    Path | None,
    typer.Option("--db", metavar="FILE", help="In place of STATION.monitor.sqlite."),
]
_TIME_HELP = "A time such as 2030-01-31T08:00, or an age such as 90s, 15m, 2h or 7d."
Since = Annotated[str | None, typer.Option("--since", metavar="TIME", help=_TIME_HELP)]
Until = Annotated[str | None, typer.Option("--until", metavar="TIME", help="Likewise.")]


@monitor.command()
def run(
    station_file: StationFile,
    settings_file: Annotated[
        Path | None,
        typer.Option("--settings", metavar="FILE", help="In place of STATION.monitor.toml."),
    ] = None,
    database: Database = None,
    seconds: Seconds = None,
    keys_file: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Watch a station. It commands nothing, so a logic unit may be running."""
    from railbench.cli.monitor.run import run_monitor
    from railbench.monitor.settings import load_settings
    from railbench.station import load_keys, load_station

    station = load_station(station_file)
    settings, keys = load_settings(station_file, settings_file), load_keys(station, keys_file)
    run_monitor(station, keys, settings, _path(station_file, database), seconds, as_json)


@monitor.command()
def alarms(
    station_file: StationFile,
    everything: Annotated[
        bool, typer.Option("--all", help="Those that are done with, too.")
    ] = False,
    database: Database = None,
    as_json: Json = False,
) -> None:
    """List the alarms that stand, or that nobody has acknowledged."""
    from railbench.cli.monitor.output import show_alarms, warn_if_unmonitored
    from railbench.monitor.store.database import opened
    from railbench.monitor.store.records import list_alarms

    with opened(path := _path(station_file, database)) as store:
        found = list_alarms(store, everything=everything)
    warn_if_unmonitored(path)
    show_alarms(found, as_json)


@monitor.command()
def acknowledge(
    station_file: StationFile,
    numbers: Annotated[
        list[int] | None, typer.Argument(metavar="ALARM", help="Their numbers.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every alarm.")] = False,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="In place of your login.")] = None,
    database: Database = None,
    as_json: Json = False,
) -> None:
    """Record that someone has seen these alarms. They still stand until their cause has gone."""
    from railbench.cli.monitor.output import show_alarms
    from railbench.monitor.store import records
    from railbench.monitor.store.database import opened

    if bool(numbers) == everything:
        raise InputError("give either the numbers of some alarms, or --all.")
    with opened(_path(station_file, database)) as store:
        done = records.acknowledge(store, numbers or None, _who(by), round(time.time() * 1000))
    show_alarms(done, as_json)


@monitor.command()
def events(
    station_file: StationFile,
    since: Since = "1d",
    until: Until = None,
    database: Database = None,
    as_json: Json = False,
) -> None:
    """List what has happened."""
    from railbench.cli.monitor.output import show_events
    from railbench.cli.monitor.periods import period_ms
    from railbench.monitor.store.database import opened
    from railbench.monitor.store.records import list_events

    period = period_ms(since, until)
    with opened(_path(station_file, database)) as store:
        found = list(list_events(store, *period))
    show_events(found, as_json)


@monitor.command()
def currents(
    station_file: StationFile,
    terminal: Annotated[str | None, typer.Argument(help="One signal, in place of all.")] = None,
    since: Since = "1h",
    until: Until = None,
    csv_file: Annotated[
        Path | None, typer.Option("--csv", metavar="FILE", help="Write every sample there.")
    ] = None,
    database: Database = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Sum up the stored lamp currents, or export every sample with --csv or --json."""
    from railbench.cli.monitor.export import print_json, show_summary, write_csv
    from railbench.cli.monitor.periods import period_ms
    from railbench.monitor.store.currents import read_currents
    from railbench.monitor.store.database import opened

    if csv_file and as_json:
        raise InputError("give either --csv or --json.")
    period, path = period_ms(since, until), _path(station_file, database)
    with opened(path) as store:
        samples = read_currents(store, terminal, *period)
        if csv_file:
            write_csv(samples, Output(csv_file, "table of currents", force, (path, station_file)))
        else:
            (print_json if as_json else show_summary)(samples)


@monitor.command()
def relearn(
    station_file: StationFile,
    source: Annotated[str, typer.Argument(metavar="SIGNAL|SWITCH", help="Its name.")],
    part: Annotated[
        str | None, typer.Argument(metavar="LAMP|PORT", help="By default all of them.")
    ] = None,
    database: Database = None,
    as_json: Json = False,
) -> None:
    """Forget a lamp's first current after fitting another, or a port that is out of use."""
    from railbench.monitor.store import records
    from railbench.monitor.store.database import opened

    with opened(_path(station_file, database)) as store:
        done = records.relearn(store, source, part)
    parts = ", ".join(each["part"] for each in done)
    print(json.dumps(done) if as_json else f"{done[0]['source']}: to be learnt anew: {parts}")


@monitor.command()
def mib(as_json: Json = False) -> None:
    """Print RAILBENCH-MIB, for the receiver of the traps."""
    from railbench.monitor.snmp import MIB_FILE

    text = MIB_FILE.read_text("ascii")
    print(json.dumps({"mib": text}) if as_json else text.removesuffix("\n"))


def _path(station_file: Path, database: Path | None) -> Path:
    from railbench.monitor.store.database import beside

    return database or beside(station_file)


def _who(name: str | None) -> str:
    try:
        name = getpass.getuser() if name is None else name.strip()
    except (OSError, KeyError, ImportError):
        raise InputError("this login has no name. Give yours with --by.") from None
    if not name or not name.replace("\u3000", " ").isprintable() or len(name) > 100:
        raise InputError("--by: give a name of up to 100 printable characters.")
    return name
