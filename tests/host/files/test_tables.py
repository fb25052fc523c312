import math

import pytest
from openpyxl import Workbook

from railbench.errors import InputError
from railbench.files.tables import read_table


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **limits):
        path = tmp_path / "rows.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, ["t_s", "volts"], **limits)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "t_s,volts\n0.5,1234.5\n1,-2\n",
        "t_s,volts\ns,[V]\n0.5,1234.5\n1,-2\n",
        "T_S ; Volts\r\n0,5;1.234,5\r\n1;-2\r\n",
        "sep=;\nvolts;t_s\n1 234,5;0,5\n\u22122;1",
        "Site 4, morning\n\nt_s\tvolts (V)\n\n0.5\t1,234.5\n\t\n1\t-2 V\n",
        't_s,volts,\n"0,5","1234,5",\n# again\nt_s,volts,\n1,-2\n\x1a',
        "\uff54_s\uff0cvolts\n\uff10.\uff15\uff0c1234.5\n1,\uff0d2\n",
        "| t_s | volts |\n|---|---|\n| 5e-1 | 1234.5 |\n| 1 | -2 |\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_people_save_them_read_like_clean_ones(table, text, encoding):
    rows = table(text, encoding)
    assert list(rows.numbers("t_s")) == [0.5, 1]
    assert list(rows.numbers("volts", unit="V")) == [1234.5, -2]


def test_an_empty_cell_is_no_number(table):
    assert math.isnan(table("t_s,volts\n1,\n").numbers("volts", empty_ok=True)[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header names t_s, volts"),
        ("title\nt_s,amps\n1,2", "line 2: the header lacks volts"),
        ("t_s,volts\n", "no rows"),
        ("t_s,volts\n\n1,2,5\n", "line 3: has 3 cells, but the header has 2"),
        ("t_s,volts\n1\n", "line 2: has 1 cells"),
        ("t_s,volts\n1,2\n2,high\n", "line 3, column volts: 'high' is not a number"),
        ("t_s,volts\n1,inf\n", "'inf' is not a number"),
        ("t_s,volts\n1,1e999\n", "is not a number"),
        ("t_s,volts\n1,1_0\n", "is not a number"),
        ("t_s,volts\n1,10²\n", "line 2, column volts: '10²' is not a plain number"),
        ("t_s,volts\n1,5①\n", "is not a plain number"),
        ("t_s,volts\n1,1½\n", "is not a plain number"),
        ('t_s,volts,by\n1,2,Sato\n2,3,"\n3,4,"\n', "line 3: a quote"),
        ('t_s,by,volts\n1,",2\n2,",3\n3,Ito,4\n', "line 2: a quote"),
        ('t_s,volts,note\n1,2,"see photo\n2,3,x\n', "line 2: a quote"),
        ('t_s,volts,note\n1,2,"see photo\n2,3', "line 2: a quote"),
        ('t_s,volts,"note\n1,2,6"\n2,3,x\n', "line 1: a quote"),
        ("by,t_s,volts,a,b,c\nx,1,2,,,\n#2,3\n", "line 3: has 2 cells"),
        ("by,t_s,volts\nx,1,2\n#2,3,4,5\n", "line 3: has 4 cells"),
        ("t_s,volts\n1,2\nvolts,t_s\n3,4\n", "line 3, column volts: 't_s' is not a number"),
        ("t_s,volts\n1,\n", "line 2, column volts: there is no number"),
        ("t_s\tvolts\n1\t1,234\n", "two ways"),
        ("t_s;volts\n0,5;1.234\n", "decimal comma"),
        ("t_s,volts\ns,mV\n1,2\n", "is in mV"),
        ("```\nt_s,volts\n1,2\n```\n", "line 4: .*Remove the lines of ```"),
        ("t_s,volts (mV)\n1,2\n", "is in mV"),
        ("t_s,volts,VOLTS\n1,2,3\n", "given twice"),
    ],
)
def test_a_bad_file_is_named_with_place_and_cause(table, text, message):
    with pytest.raises(InputError, match=rf"rows\.csv: .*{message}"):
        table(text).numbers("volts", unit="V")


def test_a_file_past_the_limit_is_refused(table):
    with pytest.raises(InputError, match="limit of 20 bytes"):
        table("t_s,volts\n" + "1,2\n" * 10, max_bytes=20)


@pytest.mark.parametrize("name", ["#2", "# A", "---"])
def test_a_row_of_data_is_never_taken_for_a_comment(table, name):
    rows = table(f"track,t_s,volts\n# site 4, morning\n{name},1,2\n#3\n")
    assert rows.texts("track") == [name]


def test_a_quoted_cell_may_hold_line_breaks_and_commas(table):
    rows = table('t_s,volts,note\n1,2,"wet,\nsee photo 3"\n2,3,6" pipe\n')
    assert rows.texts("note") == ["wet,\nsee photo 3", '6" pipe']


@pytest.mark.parametrize(("above", "notes"), [("0,5", 1), ("Site 4,2024-05-01", 0)])
def test_a_row_of_data_above_the_header_is_named(table, capsys, above, notes):
    table(f"{above}\nt_s,volts\n1,2\n")
    assert capsys.readouterr().err.count("rows.csv: line 1 looks like data") == notes


def test_a_sheet_of_data_that_lacks_the_header_is_named(tmp_path, capsys):
    book, path = Workbook(), tmp_path / "rows.xlsx"
    book.active.append(["t_s", "volts"])
    book.active.append([1, 2])
    book.create_sheet("More").append([2, 3])
    book.create_sheet("Cover").append(["Site 4"])
    book.save(path)
    read_table(path, ["t_s", "volts"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "sheet More: line 1 looks like data" in line


def test_a_workbook_gives_its_one_table(tmp_path):
    book, path = Workbook(), tmp_path / "rows.xlsx"
    for row in (["Site 4"], [], ["t_s", "volts"], [0.5, 1234.5], [1, "-2"]):
        book.active.append(row)
    book.save(path)
    assert list(read_table(path, ["t_s"]).numbers("volts")) == [1234.5, -2]
    with pytest.raises(InputError, match="line 3: the header lacks amps"):
        read_table(path, ["t_s", "amps"])
    book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(InputError, match="both hold a table"):
        read_table(path, ["t_s"])
