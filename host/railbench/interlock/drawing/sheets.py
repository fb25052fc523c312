"""A station's whole set of sheets."""

from railbench.interlock.drawing.circuit_sheets import circuit_sheets
from railbench.interlock.drawing.frame import framed
from railbench.interlock.drawing.plan_sheets import plan_sheets
from railbench.interlock.drawing.table_sheets import table_sheets
from railbench.interlock.sim.simulator import Simulator
from railbench.interlock.table.model import Table


def draw_sheets(
    table: Table, state: Simulator, language: str = "en", show_paths: bool = False
) -> list[str]:
    """Each sheet's SVG: the circuits as they stand in `state`, the track plan, and the table."""
    sheets = circuit_sheets(state, language, show_paths)
    sheets += plan_sheets(table, language) + table_sheets(table, language)
    return framed(sheets, table.name, language)
