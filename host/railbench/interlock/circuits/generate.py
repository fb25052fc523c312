"""Generates a table's circuits, before their contacts are shared."""

from railbench.interlock.circuits.draft import DraftNetlist
from railbench.interlock.circuits.equipment import draw_modes, draw_panel, draw_tracks
from railbench.interlock.circuits.levers import draw_route_levers
from railbench.interlock.circuits.netlist import Netlist
from railbench.interlock.circuits.passage import draw_restoring
from railbench.interlock.circuits.selection import SelectionCircuits
from railbench.interlock.table.rules import Rules


def generate(rules: Rules) -> Netlist:
    draft = DraftNetlist(rules)
    draw_panel(draft)
    draw_tracks(draft)
    draw_modes(draft)
    if rules.table.style == "route-selection":
        SelectionCircuits(draft).draw()
    else:
        draw_route_levers(draft)
    draw_restoring(draft)
    return draft.netlist
