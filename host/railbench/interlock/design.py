"""A table together with the circuits that are to carry it out."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self, get_args

from railbench.files.reading import choose
from railbench.interlock.circuits.generate import generate
from railbench.interlock.circuits.netlist import Netlist
from railbench.interlock.circuits.sharing import share_contacts
from railbench.interlock.circuits.text import read_netlist
from railbench.interlock.layout.findings import layout_findings
from railbench.interlock.sim.network import Network
from railbench.interlock.sim.simulator import Simulator
from railbench.interlock.table import load_table
from railbench.interlock.table.findings import ERROR_KINDS, table_findings
from railbench.interlock.table.model import Finding, Style, Table
from railbench.interlock.table.rules import Rules


class Design:
    """A table and its circuits. Unless a netlist is given, they are generated when first used."""

    def __init__(self, table: Table, netlist: Netlist | None = None) -> None:
        self.table, self.rules, self._edited = table, Rules(table), netlist

    @classmethod
    def load(
        cls,
        path: Path,
        netlist: Path | None = None,
        circuits: str | None = None,
        layout: Path | None = None,
    ) -> Self:
        table = load_table(path, layout)
        if circuits is not None:
            styles: dict[str, Style] = {style: style for style in get_args(Style)}
            table = replace(table, style=styles[choose(circuits, styles, "kind of circuits")])
        if table.style == "route-selection":
            table = _with_buttons(table)
        return cls(table, None if netlist is None else read_netlist(netlist))

    @property
    def is_edited(self) -> bool:
        return self._edited is not None

    @cached_property
    def findings(self) -> list[Finding]:
        """The findings of the table and of its plan, errors first."""
        found = table_findings(self.rules)
        found += layout_findings(self.rules, self.table.plan) if self.table.plan else ()
        return sorted(found, key=lambda finding: finding.kind not in ERROR_KINDS)

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.kind in ERROR_KINDS]

    @property
    def has_circuits(self) -> bool:
        """Whether circuits can be made. Route selection needs each route's way in the layout."""
        lost = any(r.way is None and r.kind != "overrun" for r in self.table.routes.values())
        return not (lost and self.table.plan and self.table.style == "route-selection")

    @cached_property
    def unshared(self) -> Netlist:
        return generate(self.rules)

    @cached_property
    def netlist(self) -> Netlist:
        return self._edited or share_contacts(self.unshared)

    @cached_property
    def network(self) -> Network:
        return Network(self.netlist)

    @cached_property
    def at_rest(self) -> Simulator:
        """The circuits some time after switching on. Fork it to work on it."""
        return Simulator(self.network).power_up()


def _with_buttons(table: Table) -> Table:
    """Give each route that has no button one named after its last track, for route selection."""
    routes = {
        name: replace(route, request=route.request._replace(button=route.way.tracks[-1].upper()))
        for name, route in table.routes.items()
        if route.way and not route.request.button
    }
    return replace(table, routes=table.routes | routes)
