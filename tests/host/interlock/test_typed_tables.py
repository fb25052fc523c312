"""Tables as engineers type them, in CSV and in workbooks."""

import csv
import unicodedata
from dataclasses import replace
from datetime import date

import pytest
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from railbench.errors import InputError
from railbench.interlock.checks.inspection import inspect
from railbench.interlock.design import Design
from railbench.interlock.table import load_table
from railbench.interlock.table.notation import Cell, Group, parse
from tests.support.formats.slips import as_workbook, parts_of
from tests.support.interlock.designs import SMALL, changed

pytestmark = pytest.mark.requirement("I1")

HEADER = "名称,,,,番号,,鎖錠,,信号制御又はてっ査鎖錠,進路鎖錠,接近鎖錠又は保留鎖錠,\n"
ROUTES = """\
場内信号機,西方,-,1番線,1R,A,21,,21T AT,(21T),WT,((60秒))
同上,同上,-,2番線,,B,(21),,21T BT,(21T),,
"""
POINT = "転てつ器,,,,21,,,,21T,,,\n"
PLAIN = HEADER + ROUTES + POINT
SECOND = "種別,発点,,着点,てこ,押ボタン,転てつ器,信号機,,,軌道回路,時素\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return load_table(tmp_path / "t.csv")

    return read


def parsed(text):
    return parse(Cell(text, "here"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("① ⑳ ㉑ ㉟ ㊱ ㊿ ➂ ⑿", "(1) (20) (21) (35) (36) (50) (3) (12)"),
        ("㉑㉒23㉔", "(21) (22) 23 (24)"),
        ("④R ⑷R ①RA ④Ⓡ ㉑ｲ 2L③R", "(4R) (4R) (1RA) (4R) (21ｲ) 2L (3R)"),
        ("51 52\u20dd 4\u20ddR 4R\u20dd", "51 (52) (4R) (4R)"),
        ("({AT 但㉑})", "({AT 但 (21)})"),
        ("\u2161T \uff12\uff11T", "IIT 21T"),
        ("21T及び22T", "21T 22T"),
        ("上り本線T又は下り1T但し30秒", "上り本線T or 下り1T when 30s"),
        ("ｶﾞｰﾄﾞT か\u3099けT", "ガードT がけT"),
    ],
)
def test_a_cell_means_what_it_shows(typed, meant):
    assert parsed(typed) == parsed(meant)


def test_names_keep_their_kanji_and_times_their_units():
    assert parsed("1分岐T 国分T 代々木T 1分") == Group("", [["1分岐T", "国分T", "代々木T", 60]])


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("⑤②", "one name or two"),
        ("5②", "one name or two"),
        ("⑤2", "one name or two"),
        ("5\u20dd2\u20dd", "one name or two"),
        ("(④R)", "both circled and in"),
        ("①T", "circled track"),
        ("❶", "negative circled digit one"),
        ("2²", "superscript two"),
        ("21㋑T", "circled katakana"),
        ("21Tと22T", "where a name ends"),
        ("21T 但馬T", "where a name ends"),
        ("川又T", "where a name ends"),
    ],
)
def test_a_cell_that_could_mean_two_things_is_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        parsed(typed)


def test_no_character_with_a_number_in_it_passes_for_plain_digits():
    for character in map(chr, range(0x80, 0x20000)):
        folded = unicodedata.normalize("NFKC", character)
        if any(map(str.isdigit, folded)) and not character.isdecimal():
            try:
                found = parsed(character)
            except InputError:
                continue
            assert found == parsed(f"({unicodedata.numeric(character):.0f})"), character


def test_a_circled_point_is_reverse_in_toml_too(tmp_path):
    path = changed(SMALL, tmp_path, ('points = "(21)"', 'points = "㉑"'))
    assert load_table(path) == load_table(SMALL)


WIDE = """\
名称,,,,番号,,,鎖錠,,,信号制御,進路鎖錠,,接近鎖錠,,,記事,
場内信号機,西方,-,1番線,1R,,A,,,21,21T AT,(21T),,WT,,((60秒)),,新設
同上,同上,-,2番線,,B,,,(21),,21T BT,,(21T),,,,,
転てつ器,,,,21,,,,,,21T,,,,,,,
"""
BY_LIE = """\
,,,,,,定位,反位,,,時素(秒),軌道回路
場内信号機,西方,-,1番線,1R,A,21,,21T AT,(21T),60,WT
同上,同上,-,2番線,,B,,21,21T BT,(21T),,
"""
FORMS = {
    "circled": PLAIN.replace("(21),", "㉑,").replace("1R,A", "①R,Ⓐ"),
    "wide headings": WIDE,
    "second header row": HEADER + SECOND + ROUTES + HEADER + SECOND + POINT,
    "second row gives the meaning": HEADER + BY_LIE + POINT,
    "first row groups the second": "名称,,,,番号,,鎖錠,,条件,,,\n"
    ",,,,,,,,信号制御,進路鎖錠,接近鎖錠,\n" + ROUTES + POINT,
    "merged down": "名称,,,,番号,,鎖錠,,条件,,,\n"
    "名称,,,,番号,,転てつ器,信号機,信号制御,進路鎖錠,接近鎖錠,\n" + ROUTES + POINT,
    "line breaks": PLAIN.replace("進路鎖錠", '"進路\n鎖錠"').replace("21T AT", '"21T\nAT"'),
    "comment": HEADER + "# checked, twice\n" + ROUTES + POINT,
}


@pytest.mark.parametrize("form", FORMS)
def test_another_form_gives_the_same_table(read, form):
    assert read(FORMS[form]) == read(PLAIN)


def test_a_condition_stays_in_its_own_column(read):
    wide = read(WIDE.replace("WT,,", "VT 但 21,WT,"))
    assert wide == read(PLAIN.replace("WT", "{VT 但 21} WT"))


@pytest.mark.parametrize(
    "row",
    [
        "備考: 場内信号機 1R は 21T で復位",
        "以上,,,,,,,,,,,",
        "作成,山田,,,2024/4/1,,照査,佐藤,,,,",
        ",,,,,,,,,,※ 第2版,",
        "図番,A-123,,,縮尺,なし,,,,,1/1,",
        "昭和60年3月14日 使用開始",
        "遠方信号機,西方,-,,1RD,,(1R),,,,,",
        "場内中継信号機,,,,,,,,WT,,,",
    ],
)
def test_a_row_that_sets_no_route_is_left_out_and_listed(read, row):
    table = read(PLAIN + row)
    assert replace(table, remarks=()) == read(PLAIN)
    assert [(each.kind, "row 5" in each.text) for each in table.remarks] == [("not-read", True)]


def test_a_row_that_starts_with_a_number_sign_or_a_star_is_a_row(read):
    table = read(PLAIN.replace("同上,同上", ",#2線").replace("転てつ器", "※転てつ器"))
    assert (table.routes["1RB"].origin, list(table.points)) == ("#2線", ["21"])


def test_the_working_column_is_for_its_own_row(read):
    def workings(cell):
        lines = zip(PLAIN.splitlines(), ("方式", cell, "", ""), strict=True)
        table = read("".join(f"{line},{more}\n" for line, more in lines))
        return [(route.stick, route.restores) for route in table.routes.values()]

    assert workings("保留") == [(True, False), (False, False)]
    assert workings("自動復位・保留") == [(True, True), (False, False)]
    with pytest.raises(InputError, match=r"row 2, column 13 .* '非保留' is not known"):
        workings("非保留")


def test_kanji_tracks_get_circuits_that_pass(read):
    table = read(PLAIN.replace("21T", "分岐T").replace("AT", "上り本線T").replace("WT", "ｶﾞｰﾄﾞT"))
    assert table.routes["1RA"].path == ["分岐T", "上り本線T"]
    assert inspect(Design(table)).good


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(21),", "-21,", r"row 3, column 7 .* a spreadsheet makes of \(21\)"),
        ("(21),", "▲21,", "a spreadsheet makes of"),
        ("(21),", "1月2日,", "a spreadsheet has made this a date"),
        ("(21),", "2-Jan,", "a spreadsheet has made this a date"),
        ("1R,", "Jan-21,", "column 5 .* a spreadsheet has made"),
        ("(21),", "#NAME?,", "a spreadsheet has made"),
        ("21T BT,(21T),,", "21T BT", "row 3: has 9 cells"),
        (POINT, "踏切,,,,21,,,,,,,\n", "row 4, .* not a kind"),
        ("同上,同上", "#同上,同上", "row 3, .* cannot be left out with #"),
        (POINT, ",,,,,,22,,,,,\n", "row 4, .* Give each a button"),
        ("同上,同上", "出発信号機\n,同上", "row 4, .* not a kind"),
    ],
)
def test_what_may_have_lost_its_meaning_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(PLAIN.replace(old, new, 1))


@pytest.fixture
def book():
    """A cover, then the routes and the point on a sheet each, with numbers kept as numbers."""
    book = Workbook()
    book.active["B2"] = "連動図表"
    for name, rows in (("信号", ROUTES), ("転てつ", POINT)):
        sheet = book.create_sheet(name)
        for row in csv.reader((HEADER + SECOND + rows).splitlines()):
            sheet.append([float(text) if text.isdigit() else text or None for text in row])
        for cells in ("A1:D1", "E1:F1", "G1:H1", "I1:I2", "J1:J2", "K1:L1"):
            sheet.merge_cells(cells)
    return book


def saved(book, folder):
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def test_a_workbook_reads_as_its_csv_does(book, read, tmp_path):
    book["信号"].merge_cells("J3:J4")
    book["信号"]["XFD99999"].font = Font(bold=True)
    book.copy_worksheet(book["信号"]).sheet_state = "hidden"
    assert load_table(saved(book, tmp_path)) == read(PLAIN)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (-21, "a spreadsheet makes of"),
        (date(2024, 1, 2), "made this a date"),
        ("=G3", "formula has no saved result"),
        (CellRichText("21 ", TextBlock(InlineFont(strike=True), "22")), "struck out"),
    ],
    ids=["negative", "date", "formula", "struck out"],
)
def test_a_cell_that_is_not_what_it_shows_is_refused(book, tmp_path, value, cause):
    book["信号"]["G4"] = value
    with pytest.raises(InputError, match=f"t.xlsx: sheet 信号: row 4, column 7.*{cause}"):
        load_table(saved(book, tmp_path))


def test_a_formula_gives_its_saved_result(book, read, tmp_path):
    book["信号"]["G3"] = "=20+1"
    parts = parts_of((path := saved(book, tmp_path)).read_bytes())
    name = "xl/worksheets/sheet2.xml"
    parts[name] = parts[name].replace(b"</f><v />", b"</f><v>21</v>")
    path.write_bytes(as_workbook(parts))
    assert load_table(path) == read(PLAIN)


def test_a_circle_drawn_round_a_point_is_refused(book, tmp_path):
    schemas = "http://schemas.openxmlformats.org"
    parts = parts_of((path := saved(book, tmp_path)).read_bytes())
    parts["xl/worksheets/_rels/sheet2.xml.rels"] = (
        f'<Relationships xmlns="{schemas}/package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{schemas}/officeDocument/2006/relationships/drawing" '
        'Target="../drawings/drawing1.xml"/></Relationships>'
    )
    corner = "<col>6</col><colOff>0</colOff><row>2</row><rowOff>0</rowOff>"
    parts["xl/drawings/drawing1.xml"] = (
        f'<wsDr xmlns="{schemas}/drawingml/2006/spreadsheetDrawing"><twoCellAnchor>'
        f"<from>{corner}</from><to>{corner}</to><sp><spPr>"
        f'<prstGeom xmlns="{schemas}/drawingml/2006/main" prst="ellipse"/>'
        "</spPr></sp><clientData/></twoCellAnchor></wsDr>"
    )
    path.write_bytes(as_workbook(parts))
    with pytest.raises(InputError, match="row 3, column 7: a circle is drawn"):
        load_table(path)


def test_a_file_that_is_no_workbook_is_refused(tmp_path):
    (tmp_path / "t.xlsx").write_text(PLAIN, encoding="utf-8")
    with pytest.raises(InputError, match=r"no \.xlsx workbook"):
        load_table(tmp_path / "t.xlsx")


def test_routes_on_a_sheet_with_no_header_are_refused(book, tmp_path):
    row = "出発信号機,側線,-,西方,13L,(W),21,1RA,21T WT,(21T),ST,((60秒))"
    book.create_sheet("続き").append(row.split(","))
    with pytest.raises(InputError, match=r"sheet 続き.*no header"):
        load_table(saved(book, tmp_path))
