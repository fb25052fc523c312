"""`railbench interlock`"""

import gc
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from railbench.cli.options import Json, KeysFile, Seconds
from railbench.errors import InputError, RailbenchError

if TYPE_CHECKING:
    from railbench.interlock.design import Design

_ALLOCATIONS_PER_COLLECTION = 200_000  # a design is millions of lasting tuples, with no cycles

interlock = typer.Typer(
    help="Generate, draw and verify a relay interlocking from its table.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

TableFile = Annotated[
    Path, typer.Argument(metavar="TABLE", help="TOML, Japanese-notation CSV or SWTbahn YAML.")
]
NetlistFile = Annotated[
    Path | None,
    typer.Option("--netlist", metavar="FILE", help="Edited circuits, in place of generated ones."),
]
Circuits = Annotated[
    str | None,
    typer.Option(metavar="KIND", help="route-lever or route-selection, whatever the table says."),
]
OutFile = Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Write here.")]


@interlock.command()
def generate(
    table: TableFile, out: OutFile, circuits: Circuits = None, as_json: Json = False
) -> None:
    """Write the circuits as a text netlist, to edit and check again."""
    from railbench.interlock.circuits.text import netlist_text
    from railbench.interlock.output import write_text

    design = _load(table, None, circuits)
    write_text(out, netlist_text(design.netlist), [table])
    _warn(design)
    before, after = design.unshared.contact_count, design.netlist.contact_count
    relays = sum(d.kind in ("relay", "latch", "polar") for d in design.netlist.devices.values())
    counts = {"relays": relays, "contacts_before": before, "contacts_after": after}
    words = f"{out}: {relays} relays; {before} contacts before sharing, and {after} after."
    print(json.dumps(counts) if as_json else words)


@interlock.command()
def draw(
    table: TableFile,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Write the sheets here.")],
    netlist: NetlistFile = None,
    circuits: Circuits = None,
    as_json: Json = False,
) -> None:
    """Draw the circuits as A3 sheets in SVG."""
    from railbench.interlock.drawing.sheets import draw_sheets
    from railbench.interlock.output import write_sheets

    design = _load(table, netlist, circuits)
    paths = [
        str(path) for path in write_sheets(out, draw_sheets(design.table.name, design.at_rest))
    ]
    _warn(design)
    print(json.dumps({"sheets": paths}) if as_json else "\n".join(paths))


@interlock.command()
def check(
    table: TableFile,
    netlist: NetlistFile = None,
    circuits: Circuits = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the checklists here, to print.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check the table, and run its inspection checklists on the simulated circuits."""
    from railbench.cli.interlock_tables import show_inspection
    from railbench.interlock.checks.inspection import inspect
    from railbench.interlock.checks.report import html_report
    from railbench.interlock.output import write_text

    design = _load(table, netlist, circuits)
    inspection = inspect(design, lambda text: print(f"checking: {text}", file=sys.stderr))
    if report is not None:
        write_text(report, html_report(inspection), [table, netlist])
    if as_json:
        print(json.dumps(inspection.as_json()))
    else:
        show_inspection(inspection)
    raise typer.Exit(not inspection.good)


@interlock.command()
def prove(
    table: TableFile,
    netlist: NetlistFile = None,
    circuits: Circuits = None,
    steps: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the first failure here, as lines for `panel`."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Prove the circuits safe for every sequence of operations, or give steps that break them."""
    from railbench.cli.interlock_tables import show_proof
    from railbench.interlock.output import counted, write_text
    from railbench.interlock.proof import prover

    design = _load(table, netlist, circuits)
    _warn(design)
    print(f"proving {counted(len(design.table.routes), 'route')}", file=sys.stderr)
    proof = prover.prove(design)
    if steps is not None and proof.failures:
        hazard, moves = proof.failures[0]
        lines = [f"# {hazard.words}", *(f"step {move.device} {move.position}" for move in moves)]
        write_text(steps, "\n".join(lines) + "\n", [table, netlist])
    if as_json:
        print(json.dumps(proof.as_json()))
    else:
        show_proof(proof, design.netlist.devices)
    raise typer.Exit(proof.verdict() != "proved")


@interlock.command()
def panel(
    table: TableFile,
    netlist: NetlistFile = None,
    circuits: Circuits = None,
    station: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Be the logic unit of these terminals.")
    ] = None,
    keys_file: KeysFile = None,
    seconds: Seconds = None,
    as_json: Json = False,
) -> None:
    """Work the circuits by hand. Type lines such as `set 1RA`, `occupy 21T` or `wait 6`."""
    from railbench.interlock.console import run_live, run_simulated

    design = _load(table, netlist, circuits)
    if station is not None:
        refuse_unsafe(design, table)
        run_live(design, station, keys_file, seconds, as_json)
    elif keys_file is not None or seconds is not None:
        raise InputError("--keys and --seconds are for running terminals. Add --station.")
    else:
        _warn(design)
        run_simulated(design, as_json)


@interlock.command()
def station(
    table: TableFile,
    out: OutFile,
    port: Annotated[
        int, typer.Option(metavar="N", min=1024, max=65535, help="The first UDP port.")
    ] = 47100,
    as_json: Json = False,
) -> None:
    """Write the station file of the table's signals, points and tracks, for `panel --station`."""
    from railbench.interlock.field import station_text
    from railbench.interlock.output import write_text
    from railbench.station import load_station

    design = _load(table, None, None)
    write_text(out, station_text(design.table, port), [table])
    _warn(design)
    names = list(load_station(out).terminals)
    print(json.dumps({"terminals": names}) if as_json else f"{out}: {len(names)} terminals.")


def _load(table: Path, netlist: Path | None, circuits: str | None) -> "Design":
    from railbench.interlock.design import Design

    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    return Design.load(table, netlist, circuits)


def _grave(design: "Design") -> list[str]:
    from railbench.interlock.table.findings import GRAVE

    return [finding.text for finding in design.findings if finding.kind in GRAVE]


def _warn(design: "Design") -> None:
    if grave := _grave(design):
        print(f"warning: {grave[0]} `interlock check` lists all {len(grave)}.", file=sys.stderr)


def refuse_unsafe(design: "Design", table: Path) -> None:
    if grave := _grave(design):
        raise RailbenchError(f"{table}: may not drive terminals: {grave[0]}")
