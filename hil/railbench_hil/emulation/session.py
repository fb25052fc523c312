"""`railbench emulate`: a station in real time, until it is stopped."""

import json
import math
import os
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import tomli_w
from rich.console import Console
from rich.table import Table
from rich.text import Text

from railbench.errors import InputError
from railbench.station import Station, load_station
from railbench.userfiles import read_toml, respelt
from railbench_hil.bench import Bench
from railbench_hil.drawing import draw_state
from railbench_hil.emulation.realtime import RealTime
from railbench_hil.emulation.serving import serve, stop_on_signals

Ports = dict[str, dict[str, dict[str, str]]]

# Pins change one after another. A state that lasts no longer than this is only that.
_GLIMPSE_US = 1000


def emulate_station(
    path: Path,
    *,
    keys: Path | None,
    links: Path | None,
    tier: str,
    seed: int,
    free_ports: bool,
    faults: bool,
    seconds: float | None,
    as_json: bool,
) -> None:
    station = load_station(path)
    if links is not None and links.exists() and links.samefile(path):
        raise InputError(f"{links}: is the station file itself. Give --links another name.")
    console = Console(stderr=as_json, highlight=False, markup=False, soft_wrap=True)
    stop = stop_on_signals()
    with Bench(seed, tier=tier, record=False) as bench, closing(RealTime(bench)) as real_time:
        bench.logic.power_off()
        bench.station(station, keys=keys)
        ports = {name: real_time.expose(each, free_ports) for name, each in bench.terminals.items()}
        # Starting the boards takes longer than their boot, so do it before the clock runs.
        bench.run(ms=200)
        if links is not None:
            _write_links(path, station, keys, ports, links)
        if as_json:
            print(json.dumps({"tier": bench.tier, "terminals": ports}), flush=True)
        else:
            _print_ports(console, station, ports, links)
        for _ in serve(bench, real_time, stop, seconds, faults):
            _print_changes(console, bench)


def _write_links(source: Path, station: Station, keys: Path | None, ports: Ports, to: Path) -> None:
    content = respelt(read_toml(source), Station.model_fields)
    if keys := keys or station.keys:
        content["keys"] = str(keys.absolute())
    for name, sides in ports.items():
        settings = respelt(content["terminals"][name], sides)
        content["terminals"][name] = settings | {side: each["link"] for side, each in sides.items()}
    write_whole(to, tomli_w.dumps(content))


def write_whole(to: Path, content: str | bytes) -> None:
    """Whole or not at all, because another program may be waiting for it."""
    partial = to.with_name(f".{to.name}.{os.getpid()}")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(to)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise InputError(f"{to}: cannot be written: {error.strerror}. Name another file.") from None


def _print_ports(console: Console, station: Station, ports: Ports, links: Path | None) -> None:
    table = Table("terminal", "kind", "side", "link", "console", box=None)
    moved = False
    for name, sides in ports.items():
        for side, each in sides.items():
            table.add_row(name, station.terminals[name].kind, side, each["link"], each["console"])
            moved |= each["link"] != station.terminals[name].links[side]
    console.print(table)
    if links is not None:
        console.print(f"{links} is the station with these links.")
    elif moved:
        console.print(
            "These are not the station file's links: --links FILE writes one that has them."
        )
    console.print("The boards are emulated. Ctrl-C stops them.")


def _print_changes(console: Console, bench: Bench) -> None:
    """Print each change of the plant, and forget it."""
    for terminal in bench.terminals.values():
        for (time_us, state), (end_us, _) in pairwise([*terminal.history[1:], (math.inf, None)]):
            if end_us - time_us > _GLIMPSE_US:
                line = Text(f"{time_us / 1e6:9.3f} s  {terminal.name}  ")
                console.print(line + draw_state(terminal.spec, state))
        for history in terminal.traces().values():
            del history.changes[:-1]
