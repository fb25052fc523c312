"""The link to the field, on terminals that report what the test tells them to."""

from tomllib import loads

import pytest

from railbench.errors import InputError
from railbench.interlock.field import FieldLink, station_text
from railbench.interlock.panel import Panel
from railbench.logic import View
from railbench.station import Station
from tests.support.interlock.designs import SMALL, example

pytestmark = pytest.mark.requirement("I15")


class Field:
    def __init__(self, change=lambda text: text):
        design = example(SMALL)
        self.clear, self.lies = set(design.table.tracks), {"21": "reverse", "22": "normal"}
        self.commands, self.failed = {}, True
        station = Station.model_validate(loads(change(station_text(design.table, 47100))))
        self.link = FieldLink(design, station, self)
        self.panel = Panel(design, self.link.simulator, self.link.devices)

    def command(self, terminal, command):
        self.commands[terminal] = command

    def view(self, terminal):
        if self.failed:
            return View(True, {})
        return View(False, {}, position=self.lies.get(terminal), inputs=frozenset(self.clear))

    def run(self, *lines):
        for line in lines:
            self.panel.obey(line)
        for _ in range(30):
            self.link.cycle(100)
        return {name: each for name, each in self.commands.items() if each not in ("stop", "hold")}


def test_nothing_moves_or_clears_until_the_field_reports_and_a_point_stays_as_it_lies():
    field = Field()
    assert field.run("set 3R") == {}
    field.failed = False
    assert field.run() == {"3R": "G"}
    assert field.run("set 1RB") == {"3R": "G", "1R": "G"}
    field.failed = True
    assert field.run() == {}


def test_a_throw_that_was_cut_off_does_not_start_again_under_a_train():
    field = Field()
    field.failed = False
    assert field.run("point 21 N") == {"21": "normal"}
    field.failed, field.lies["21"] = True, None
    field.run()
    field.failed = False
    field.clear.remove("21T")
    assert field.run() == {}
    field.clear.add("21T")
    assert field.run() == {"21": "normal"}


@pytest.mark.requirement("I14")
def test_a_lost_link_is_not_taken_for_a_train_that_has_entered_the_route():
    field = Field()
    field.failed = False
    field.run()
    assert field.run("set 1RB") == {"1R": "G"}
    field.clear.remove("WT")
    field.run()
    field.run("cancel 1RB")
    field.failed = True
    field.run()
    field.failed = False
    assert field.run("point 21 N") == {}
    assert field.panel.as_json()["routes"]["1RB"] == "locked: approach 21T"


def test_the_station_must_have_every_input_and_no_hand_may_work_one():
    with pytest.raises(InputError, match="no io terminal has the input 'WT'"):
        Field(lambda text: text.replace('"WT"', '"XT"'))
    with pytest.raises(InputError, match="comes from the field"):
        Field().run("clear 21T")
