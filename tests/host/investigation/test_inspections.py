import re
from dataclasses import replace

import pytest
from openpyxl import Workbook

from railbench.errors import InputError
from railbench.files.reading import collecting_notes
from railbench.investigation.export import inspection_csv
from railbench.investigation.inspections import (
    MAX_INSPECTION_BYTES,
    inspection_entries,
    read_inspections,
)
from tests.support.investigation import HEALTHY, amps, standard_case, volts
from tests.support.paths import ROOT

pytestmark = pytest.mark.requirement("V3")

EXAMPLE = ROOT / "examples" / "inspections.csv"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "old.csv").write_text(text, encoding)
        return read_inspections(tmp_path / "old.csv", standard_case())

    return load


def test_the_example_gives_every_healthy_value_of_the_standard_circuit():
    assert read_inspections(EXAMPLE, standard_case()) == pytest.approx(HEALTHY, rel=0.04)


def test_several_inspections_give_their_median_and_a_zero_or_a_blank_gives_nothing(load):
    text = "point,voltage,current\n1,10,0\n1,99,\n1,11,-\n2,,0.5\n"
    assert load(text) == {volts(1): 11, amps(2): 0.5}


def test_only_the_cases_own_circuit_is_read(load):
    text = "Circuit;Point;Voltage (V)\n22T;1;5\n;40;5\n21t;1;1,5\n;2;2,5\n"
    assert load(text) == {volts(1): 1.5, volts(2): 2.5}


def test_a_circuit_column_that_was_left_empty_is_ignored(load):
    assert load("circuit,point,voltage\n,1,5\n") == {volts(1): 5}


def test_a_japanese_file_names_its_points_by_device_or_by_measurer(load):
    text = "検査記録\n測定点,電圧（Ｖ）,電流\nヒューズ,２４,\np2,3,4\n０７,5,\n"  # noqa: RUF001
    assert load(text, "cp932") == {volts(2): 24, volts(7): 5, volts(9): 3, amps(9): 4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("point,voltage\n16,1", "line 2, column point: '16' is not a point of this circuit"),
        ("point,voltage\n0,1", "'0' is not a point"),
        ("point,voltage\n,1", "'' is not a point"),
        ("point,voltage\nArrester,1", "'Arrester' fits several points"),
        ("point,voltage\n1,1\n2,-1", "line 3, column voltage: -1 is not from 0 to 1000 V"),
        ("point,current (mA)\n1,1", "is in mA. Convert it to A"),
        ("point,volts\n1,1", "has no column named voltage or current"),
        ("place,voltage\n1,1", "no header names point"),
        ("point,voltage\n1,0", "has no value above zero"),
        ("circuit,point,voltage\n22T,1,1", "there is no circuit '21T'. Choose from: 22T"),
        ("circuit,point,voltage\n,1,1\n21T,2,1", "line 2, column circuit: the first row names no"),
        pytest.param("point,voltage\n" + "1,1\n" * (MAX_INSPECTION_BYTES // 4), "limit", id="big"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


def test_a_workbook_is_read_whatever_it_is_named(tmp_path):
    book = Workbook()
    for row in (["測定点", "電圧"], [1, 11.5]):
        book.active.append(row)
    book.save(tmp_path / "upload")
    assert read_inspections(tmp_path / "upload", standard_case()) == {volts(1): 11.5}


def test_exported_healthy_values_load_again_and_change_nothing(tmp_path):
    case = standard_case()
    entries = inspection_entries(EXAMPLE, case)
    case = replace(case, entries=tuple(e._replace(number=n) for n, e in enumerate(entries, 1)))
    (tmp_path / "form.csv").write_bytes(inspection_csv(case, "ja"))
    assert read_inspections(tmp_path / "form.csv", case) == case.healthy != {}
    assert inspection_entries(tmp_path / "form.csv", case) == []


def test_a_slip_in_the_file_is_left_out_and_named_as_are_other_circuits(tmp_path):
    case, path = standard_case(), tmp_path / "old.csv"
    slipped = {point: HEALTHY[volts(point)] * (12 if point == 2 else 1) for point in (1, 2, 3, 4)}
    rows = [f"{case.heading.circuit},{point},{value}" for point, value in slipped.items()]
    path.write_text("\n".join(["circuit,point,voltage", *rows, "99 T,1,5"]))
    with collecting_notes() as notes:
        taken = {entry.spot.point for entry in inspection_entries(path, case)}
    assert (2 in taken, 3 in taken) == (False, True)
    assert "left out: 99 T" in notes[0]
    assert any("at point 2 is unlikely" in each for each in notes)
