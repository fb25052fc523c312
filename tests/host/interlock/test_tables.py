import pytest
import yaml

from railbench.errors import InputError
from railbench.interlock.design import Design
from railbench.interlock.table import load_table
from railbench.interlock.table.model import Clause, Request, Section, Term, Through, always
from tests.support.interlock.designs import JAPANESE, LARGE, SMALL, changed, example

pytestmark = pytest.mark.requirement("I1")


def kinds(path):
    return {(finding.kind, finding.routes) for finding in Design.load(path).findings}


def test_the_japanese_notation_is_read_for_what_it_means():
    table = example(JAPANESE).table
    routes = table.routes
    assert list(routes) == ["2R", "3RP", "3RQ", "3RZ", "6L", "7L", "8R", "15L"]
    assert routes["3RQ"].request == Request("3", "R", "Q")
    assert routes["3RZ"].request == Request("3Z", "R")
    assert (routes["3RQ"].points, routes["3RZ"].kind) == ({"52": "R"}, "calling-on")
    assert routes["3RZ"].locks == ("3RP", "3RQ", "6L")
    assert routes["3RP"].sections == (Section(("52T",)), Section(("PT",), 20))
    assert routes["2R"].sections[0] == Section(("70T", "51ｲT"))
    assert (routes["3RQ"].approach, routes["3RQ"].release_s) == (routes["3RP"].approach, 90)
    assert routes["2R"].approach[:2] == (
        Clause(((Term("track", "[88T]"),),), ((Term("input", "[3]", "R"),),)),
        always(Term("track", "[[90T]]")),
    )
    assert routes["8R"].approach[0].when == (
        (Term("route", "3RP", "R"),),
        (Term("route", "3RZ", "R"),),
    )
    assert routes["3RP"].through == (Through("2R", "2RP"),)
    assert table.combinations == {"2RP": (Request("2", "R", "P"), "2R")}
    assert routes["8R"].modes == {"9": "R", "80": "L"}
    assert table.modes["9"].calls["R"] == ((Term("route", "8R", "R"), Term("mode", "97", "N")),)
    assert [(p.machines, p.by_hand) for p in table.points.values()] == [
        (2, False),
        (1, False),
        (1, False),
        (1, True),
    ]


@pytest.mark.parametrize("encoding", ["cp932", "utf-8-sig", "utf-16"])
def test_a_csv_reads_the_same_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = "連動表\n\n" + JAPANESE.read_text(encoding="utf-8").replace("進路鎖錠", "進　路　鎖　錠")
    text = text.replace("52", "\uff15\uff12").replace("ｲ", "イ").replace("\n", "\r\n")
    (tmp_path / JAPANESE.name).write_bytes(text.encode(encoding))
    assert load_table(tmp_path / JAPANESE.name) == example(JAPANESE).table


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(70T 51ｲT)(MT)", "(70T 51ｲT(MT)", r"row 2, column 11 \(進路鎖錠\): '\(' is not closed"),
        ("3RZ 7L", "3RZ ※7L", r"row 4, column 9 \(鎖錠\): '※7L' is not understood"),
        ("{53 但 (97)}", "{53 但}", "row 3, column 8 .* nothing to apply to"),
        ("{53 但 (97)}", "(52)", "row 3, column 8 .* both normal and reverse"),
        ("{53 但 (97)}", "((2R))", r"row 3, column 8 .*\(\( \)\) has no meaning"),
        ("{53 但 (97)}", "53 5秒", "row 3, column 8 .* a time"),
        ("((2RP)),", "{((2RP)) 但 5秒},", "row 3, column 10 .* a time"),
        ("((20秒))", "((QT))", "row 5, column 13 .* not a time"),
        ("誘導信号機", "踏切", "row 5, column 1 .* not a kind"),
        (",,Q,", ",,P,", "row 4, column 6 .* 3RP has a row already"),
        (",,Q,", ",,,", "row 4, column 7 .* Give each a button"),
        ("53,,,,53T,,,", "53,,,,53T,(53T),,", "row 18, column 11 .* no meaning in a row"),
        ("97,N", "97,X", "row 12, column 7 .* two positions"),
        ("番　号", "番", "no column 番号"),
    ],
)
def test_a_bad_cell_gets_its_row_column_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_table(changed(JAPANESE, tmp_path, (old, new)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('points = "(21)"', 'points = "(21"', "routes.1RB.points: .* not closed"),
        ("release_s", "release", "routes.1RA.release: unknown setting"),
        ("format = 1", "format = 2", "Upgrade"),
        ('button = "B"', 'button = "A"\nlever = "1R"', "same lever and button"),
    ],
)
def test_a_bad_toml_setting_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_table(changed(SMALL, tmp_path, (old, new)))


@pytest.mark.requirement("I2")
def test_the_table_itself_is_checked(tmp_path):
    assert kinds(SMALL) == kinds(JAPANESE) == set()
    one_side = ('locks = "2LA 5L"', 'locks = "5L"')
    assert kinds(changed(SMALL, tmp_path, one_side)) == {("one-sided", ("2LA", "1RA"))}
    both_sides = changed(SMALL, tmp_path, one_side, ('locks = "1RA 3R"', 'locks = "3R"'))
    assert kinds(both_sides) == {("unprotected", ("1RA", "2LA"))}
    assert kinds(changed(SMALL, tmp_path, ("2LA 5L", "2LA 5L 77X"))) == {("undefined", ("1RA",))}
    assert kinds(changed(SMALL, tmp_path, ('"21T AT"', '"AT"'))) == {("unproved-track", ("1RA",))}


@pytest.mark.requirement("I2")
def test_a_timed_section_and_a_shunts_way_must_be_checked_but_not_a_shunts_end(tmp_path):
    assert kinds(changed(LARGE, tmp_path, ('"21AT 22T BT"', '"21AT 22T"'))) == {
        ("unproved-track", ("1RB",)),
        ("signal-control", ("1RB",)),
    }
    shunt = '"31T 33AT MT 34T ST"'
    assert kinds(changed(LARGE, tmp_path, (shunt, '"31T 33AT MT"'))) == set()
    gap = changed(LARGE, tmp_path, (shunt, '"31T MT 34T"'))
    assert ("unproved-track", ("13RS",)) in kinds(gap)


def swtbahn(folder, *changes):
    def route(number, source, destination, path, position, conflicts):
        return {
            "id": number,
            "source": source,
            "destination": destination,
            "path": [{"id": each} for each in path.split()],
            "points": [{"id": "point1", "position": position}] if position else None,
            "conflicts": [{"id": each} for each in conflicts],
        }

    routes = [
        route(0, "signal1", "signal2", "seg1 signal9 seg2", "normal", [1]),
        route(1, "signal1", "signal3", "seg1 seg3", "reverse", [0]),
        route(2, "signal2", "signal4", "seg4", None, []),
    ]
    path = folder / "line.yml"
    path.write_text(yaml.safe_dump({"interlocking-table": routes}, sort_keys=False))
    return changed(path, folder, *changes)


def test_swtbahn_gives_paths_points_and_conflicts(tmp_path):
    table = load_table(swtbahn(tmp_path))
    first = table.routes["0"]
    assert (first.path, first.points, first.locks) == (["seg1", "seg2"], {"point1": "N"}, ("1",))
    assert (first.passes, table.points["point1"].tracks) == (("signal9",), ("seg1",))
    assert table.routes["2"].approach == (always(Term("track", "seg2")),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("normal", "left", "line 11, column 15: this is no position"),
        ("source", "sauce", "line 3, column 3: 'sauce' is unknown"),
        ("signal1", "[" * 50, "deep nesting"),
        ("signal1", '"signal1', "not valid YAML"),
    ],
    ids=["position", "key", "depth", "syntax"],
)
def test_bad_yaml_gets_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_table(swtbahn(tmp_path, (old, new)))
