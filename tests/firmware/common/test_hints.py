"""The firmware's types for its constants, against the records that the host writes."""

import ast

import pytest

from railbench.boards import load_board
from railbench.provision.constants import CONSTANTS_FILE, read_record
from railbench.provision.recipe import Recipe
from railbench.station import load_station
from tests.support.paths import ROOT

STATION = ROOT / "examples/station.toml"
TERMINALS = [
    Recipe("terminal", station=STATION, terminal=name, side="A")
    for name in load_station(STATION).terminals
]


@pytest.mark.parametrize("recipes", [TERMINALS, [Recipe("measurer")], [Recipe("atc", channel=1)]])
def test_the_constants_have_the_keys_that_their_type_says(recipes):
    hints = ast.parse((ROOT / f"firmware/{recipes[0].app}/hints.pyi").read_text())
    (constants,) = (each for each in hints.body if getattr(each, "name", "") == "Constants")
    typed = {each.target.id for each in constants.body if isinstance(each, ast.AnnAssign)}
    programs = (each.program(each.named_board or load_board("pico")) for each in recipes)
    written = {key for each in programs for key in read_record(each.sources[CONSTANTS_FILE])}
    assert written == typed | {"format"}
