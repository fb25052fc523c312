"""The commands that the bench adds to `railbench`."""

from pathlib import Path
from typing import Annotated

import typer

from railbench.cli.options import Json, KeysFile, Seconds, StationFile

Seed = Annotated[int, typer.Option(help="Decides the boards' clocks, and every random fault.")]


def demo(
    seed: Seed = 1,
    firmware: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Run this terminal firmware, not railbench's."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the consoles, a pcap and a VCD here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Watch emulated boards hold a signal safe through a story of faults."""
    from railbench_hil.demo.show import show_demo

    if not show_demo(seed, firmware, save, as_json):
        raise typer.Exit(1)


def emulate(
    station: StationFile,
    keys: KeysFile = None,
    links: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the station here, with the links in use."),
    ] = None,
    free_ports: Annotated[
        bool, typer.Option("--free-ports", help="Take any free UDP ports, not the station's.")
    ] = False,
    faults: Annotated[
        bool, typer.Option("--faults", help="Read lines such as 'home break_lamp G' from stdin.")
    ] = False,
    tier: Annotated[str, typer.Option(help="The emulator that runs the boards.")] = "virtual",
    seed: Seed = 1,
    seconds: Seconds = None,
    as_json: Json = False,
) -> None:
    """Run a station's terminals in real time, behind UDP ports on loopback and ptys."""
    from railbench_hil.emulation.session import emulate_station

    emulate_station(
        station,
        keys=keys,
        links=links,
        tier=tier,
        seed=seed,
        free_ports=free_ports,
        faults=faults,
        seconds=seconds,
        as_json=as_json,
    )


def emulate_lab(
    lab: Annotated[Path, typer.Argument(metavar="LAB.toml", help="The lab to imitate.")],
    links: Annotated[
        Path, typer.Option(metavar="FILE", help="Write the lab file of the emulated boards here.")
    ],
    seed: Seed = 1,
    seconds: Seconds = None,
    as_json: Json = False,
) -> None:
    """Run a lab's boards and rigs in real time, for `pytest --bench FILE` with no hardware."""
    from railbench_hil.emulation import lab as emulation

    emulation.emulate_lab(lab, links, seed, seconds, as_json)


def setup(
    cache: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Install here, not in the user's cache.")
    ] = None,
) -> None:
    """Install MicroPython for the virtual tier now, rather than at its first use."""
    from railbench_hil.virtual.interpreter import find_interpreter, install

    print(find_interpreter().path if cache is None else install(cache))


def benchmark(
    names: Annotated[
        list[str] | None, typer.Argument(help="Which to run (default: terminal, station, heap).")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure the bench and the firmware against their targets."""
    from railbench_hil.benchmarks.report import report_benchmarks

    if not report_benchmarks(names or ["terminal", "station", "heap"], as_json):
        raise typer.Exit(1)
