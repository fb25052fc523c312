import csv
from collections import Counter
from dataclasses import replace

import pytest

from railbench.interlock.drawing.cells import CellWriter
from railbench.interlock.drawing.frame import framed
from railbench.interlock.drawing.grid import Grid
from railbench.interlock.drawing.plan_figure import PlanFigure
from railbench.interlock.drawing.plan_sheets import plan_sheets
from railbench.interlock.drawing.table_sheets import table_sheets
from railbench.interlock.table import load_table
from railbench.interlock.table.toml_file import read_plan
from tests.support.interlock.designs import (
    EXAMPLES,
    FORMS,
    JAPANESE,
    LARGE,
    SMALL,
    changed,
    example,
)
from tests.support.interlock.sheets import legible_labels

pytestmark = pytest.mark.requirement("I8")

JUNCTION = EXAMPLES / "junction-plan.toml"


def texts_of(sheets, language="en"):
    return Counter(text for each in framed(sheets, "", language) for text in legible_labels(each))


def ladder(folder, roads):
    """A road for each rung between two ladders of points, with a starter at each end."""
    links, points, signals = [], [], []
    for n in range(1, roads + 1):
        links += [f"W{n}T R{n}T 1{n}", f"R{n}T E{n}T 2{n}"]
        links += [f"W{n}T W{n + 1}T (1{n})", f"E{n + 1}T E{n}T (2{n})"]
        points += [f'1{n} = {{ tracks = "W{n}T" }}', f'2{n} = {{ tracks = "E{n}T" }}']
        for side, to in (("L", "W"), ("R", "E")):
            signals.append(f'{n}{side} = {{ kind = "starter", from = "R{n}T", to = "{to}{n}T" }}')
    lines = [f"layout = {links}", "[points]", *points, "[signals]", *signals]
    (folder / "ladder.toml").write_text("\n".join(lines))
    return read_plan(folder / "ladder.toml")


@pytest.mark.parametrize("name", ["large", "junction", "ladder"])
def test_every_track_point_and_signal_is_legible_on_the_plan(name, tmp_path):
    table = {"large": example(LARGE).table, "junction": read_plan(JUNCTION)}.get(name)
    table = table or ladder(tmp_path, 25)
    plan, sheets = table.plan, plan_sheets(table, "en")
    wanted = [*plan.tracks, *(f"{length:g} m" for length in plan.lengths_m.values())]
    wanted += [signal.name for signal in plan.signals.values()]
    wanted += [point for point, site in plan.sites.items() for _ in site]
    assert Counter(wanted) <= (texts := texts_of(sheets))
    assert (len(sheets) > 1) == (name == "ladder")
    assert ("Part 1, part 2 is below, part 3 is to the right" in texts) == (name == "ladder")


def figure_of(path):
    table = read_plan(path)
    figure = PlanFigure(table, table.plan, 9999)
    return figure, {text.text: mark for mark in figure.marks for text in mark.texts}


def test_a_signal_stands_at_its_joint_with_its_head_the_way_that_trains_run():
    _, marks = figure_of(JUNCTION)
    for name, berth, ahead, way in (("1R", "WT", "21T", 1), ("2L", "ET", "32T", -1)):
        _, (foot, neck), _ = marks[name].strokes
        order = [marks[berth].anchor, marks[name].anchor, marks[ahead].anchor]
        assert order == sorted(order, key=lambda spot: way * spot.real)
        assert way * (neck - foot).real > 0
        assert way * (neck - marks[name].anchor).imag < 0  # on the driver's left


def test_the_stroke_at_a_point_lies_beside_its_normal_leg(tmp_path):
    def is_level(path, point):
        figure, marks = figure_of(path)
        at = marks[point].anchor
        (mark,) = (m for m in figure.marks if m.anchor == at and m.strokes and m.strokes[-1][2:])
        start, end = mark.strokes[0]
        return start.imag == end.imag

    assert is_level(JUNCTION, "32")
    assert not is_level(JUNCTION, "22")  # normal for the line that comes in from above
    assert not is_level(JUNCTION, "33")  # a trap
    assert is_level(changed(JUNCTION, tmp_path, ("(33) (31)", "33 (31)")), "33")


def test_lines_take_the_rows_in_which_they_do_not_cross(tmp_path):
    """The longest lines are laid first, which leaves no row between them for the short one."""
    links = [f"{line}{n}T {line}{n + 1}T" for line in "AC" for n in range(1, 6)]
    links += ["A4T C5T (1)", "A1T B2T (2)", "B2T B3T", "C1T D2T (3)", "B3T C4T (4)"]
    sites = {1: "A4T C5T", 2: "A1T", 3: "C1T", 4: "C4T"}
    points = [f'{name} = {{ tracks = "{site}" }}' for name, site in sites.items()]
    (tmp_path / "plan.toml").write_text("\n".join([f"layout = {links}", "[points]", *points]))
    places = Grid(read_plan(tmp_path / "plan.toml")).places
    assert sorted("ABCD", key=lambda line: places[f"{line}2T"].row) in (list("ABCD"), list("DCBA"))


def test_a_link_that_closes_a_circle_is_named_at_both_ends(tmp_path):
    table = read_plan(changed(JUNCTION, tmp_path, ('"32T FT (32)",', '"32T FT (32)", "FT WT",')))
    assert {"WT →", "← FT"} <= set(texts_of(plan_sheets(table, "en")))


def test_a_table_with_no_layout_has_no_plan_sheet():
    assert plan_sheets(example(JAPANESE).table, "en") == []


@pytest.mark.parametrize("path", [SMALL, JAPANESE, FORMS], ids=lambda path: path.stem)
def test_the_cells_read_back_as_the_same_table(path, tmp_path):
    table = example(path).table
    with (tmp_path / "again.csv").open("w", encoding="utf-8", newline="") as file:
        file.write("名称,,,番号,,鎖錠,,信号制御,進路鎖錠,接近鎖錠,,方式\n")
        csv.writer(file).writerows(CellWriter(table, "ja").rows())
    again = load_table(tmp_path / "again.csv")

    def meaning(route):
        cells = route.points, set(route.needs), route.controls, route.sections, route.approach
        return route.kind, route.locks, *cells, route.release_s, route.through

    assert {n: meaning(r) for n, r in again.routes.items()} == {
        n: meaning(r) for n, r in table.routes.items()
    }
    assert [replace(p, place="") for p in again.points.values()] == [
        replace(p, place="") for p in table.points.values()
    ]
    assert again.modes == table.modes


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_row_longer_than_a_sheet_loses_nothing(language):
    table, locks = example(FORMS).table, tuple(f"{n}X" for n in range(500))
    long = replace(table.routes["4R"], locks=locks, origin="長" * 60)
    sheets = table_sheets(replace(table, routes=table.routes | {"4R": long}), language)
    texts = texts_of(sheets, language)
    assert set(locks) <= {word for text in texts for word in text.split()}
    assert sum(text.count("長") * count for text, count in texts.items()) >= 60
    assert texts["Route locking" if language == "en" else "進路鎖錠"] == len(sheets) > 2
