"""`railbench watch`"""

import json
from contextlib import suppress

from railbench.cli.options import Json, KeysFile, Seconds, StationFile
from railbench.display.live import ticks


def watch(
    station_file: StationFile,
    seconds: Seconds = None,
    keys_file: KeysFile = None,
    as_json: Json = False,
) -> None:
    """Show every board of a station live. It commands nothing, so a logic unit may be running."""
    from rich.live import Live

    from railbench.cli.station.watch_table import station_json, station_table
    from railbench.display.tables import plain_console
    from railbench.links import Links
    from railbench.logic.polling import StatusPoller
    from railbench.station import load_keys, load_station

    station = load_station(station_file)
    keys = load_keys(station, keys_file)
    urls = [url for spec in station.terminals.values() for url in spec.links.values()]
    console = plain_console()
    with Links(urls, reopen=True) as links:
        poller = StatusPoller(station, keys, links)
        live = Live(console=console, auto_refresh=False, transient=True)
        with suppress(KeyboardInterrupt):
            if console.is_terminal and not as_json:
                live.start()
            try:
                for _ in ticks(seconds, tick_s=0):
                    poller.poll()
                    if live.is_started:
                        live.update(station_table(station, poller, console.height), refresh=True)
            finally:
                live.stop()
        if as_json:
            print(json.dumps(station_json(station, poller)))
        else:
            console.print(station_table(station, poller))
