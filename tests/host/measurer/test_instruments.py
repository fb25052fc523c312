"""Made-up files in the layouts of oscilloscopes and loggers. Each holds the same samples."""

import csv

import pytest
from openpyxl import Workbook

from railbench.errors import InputError
from railbench.recordings import read_recording

pytestmark = pytest.mark.requirement("K14")

# From -20 ms on, one every 2 ms.
VALUES = [n % 7 - 2.5 for n in range(24)]

_HIOKI = (
    '"ファイル名","W1.CSV","V 1.00"\n"タイトルコメント","軌道回路"\n'
    '"トリガ時刻","\'24-05-01 09:00:00"\n'
    '"Ch","Mode","Range","Comment"\n"CH-1","電圧","100mV","送電"\n"CH-2","電圧","10V","着電"\n'
    '"Time","CH-1[V]","CH2[V]","Event",\n'
)
_SIGLENT = (
    "Record Length,Analog:24\nVertical Units,CH1:V,CH2:A,,\nHorizontal Units,us,,,\n"
    "Source,CH1,CH2\nSecond,Value,Value\n"
)
_TEKTRONIX = "Model,MSO0\n\nHorizontal Units,S,\nRecord Length,24,\nVertical Units,V,A\nLabel,,\n"
_TEKTRONIX_BLOCKS = "Horizontal Units,s,,Horizontal Units,ms\nVertical Units,V,,Vertical Units,A\n"

# The header, a row, and the unit of CH2.
LAYOUTS = {
    "rigol, counted": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-3.0e-02,2.0e-03\n",
        "{count},9,{v},",
        "V",
    ),
    "rigol, with remarks": (
        "X,CH2,Start,Increment,Remarks\nSequence,Volt,-0.03,0.002,\n",
        "{count},{v},,,seen",
        "V",
    ),
    "siglent, time last": ("CH2,Source\nVolt,Second\n", "{v},{s}", "V"),
    "rigol, timed": ("X,CH1,CH2,\nSecond,Volt,Volt,\n", "{s:e},9,{v},", "V"),
    "rigol, no name": (",CH1,CH2\nSecond,Volt,Volt\n", "{s},9,{v}, ", "V"),
    "rigol, symbols": ("Time(s),CH1V,CH2A\n", "{s},9,{v}", "A"),
    "rigol, no times": ("CH1V,CH2V,t0 =-2.0e-02, tInc = 2.0e-03,\n", "9,{v},,", "V"),
    "siglent": (_SIGLENT, " {s},9,{v}", "A"),
    "tektronix": (_TEKTRONIX + "TIME,CH1,CH2\n", "{s},9,{v}", "A"),
    "tektronix, blocks": (_TEKTRONIX_BLOCKS + "TIME,CH1,,TIME,CH2\n", "{count},9,,{ms},{v}", "A"),
    "hioki": (_HIOKI, "{s:E}, 9.0E+00,{v:E},0,", "V"),
    "row of units": ("Time;CH2\n(ms);(mV)\n\n", "{ms};{v}", "mV"),
    "microseconds": ("時間[μs],CH2 (mV)\n", "{ms}000,{v}", "mV"),
    "t_ms": ("Time,09:00\nCH2,Time,t_ms\n", "{v},09:00:00,{ms}", ""),
}


def text_in(header, row):
    times_ms = range(-20, 28, 2)
    return header + "".join(
        row.format(count=count, s=ms / 1000, ms=ms, v=v) + "\n"
        for count, (ms, v) in enumerate(zip(times_ms, VALUES, strict=True), 5)
    )


def assert_holds_the_samples(path, unit):
    read = read_recording(path, "ch2")
    assert (read.channel, read.unit, list(read.values)) == ("CH2", unit, VALUES)
    assert (read.start_s, read.rate_hz) == pytest.approx((-0.02, 500))


@pytest.mark.parametrize("name", LAYOUTS)
def test_times_and_units_come_out_right(tmp_path, capsys, name):
    header, row, unit = LAYOUTS[name]
    (path := tmp_path / "r.csv").write_text(text_in(header, row), "cp932", newline="\r\n")
    assert_holds_the_samples(path, unit)
    assert len(capsys.readouterr().err.splitlines()) == (not header.isascii())


@pytest.mark.parametrize("name", ["rigol, counted", "siglent", "hioki"])
def test_so_they_do_from_a_workbook(tmp_path, name):
    (header, row, unit), book = LAYOUTS[name], Workbook()
    for cells in csv.reader(text_in(header, row).splitlines()):
        book.active.append(cells)
    book.save(tmp_path / "r.xlsx")
    assert_holds_the_samples(tmp_path / "r.xlsx", unit)


def test_settings_beside_the_samples_cost_no_sample(tmp_path):
    settings = ["Record Length,24", "Sample Interval,2e-3", ",", "Source,CH2", "Vertical Units,A"]
    rows = text_in("", ",,  {s},  {v},").splitlines()
    lines = map(str.__add__, settings + [","] * len(rows), rows)
    (tmp_path / "r.csv").write_text("\n".join(lines))
    assert_holds_the_samples(tmp_path / "r.csv", "A")


def test_a_column_of_remarks_is_no_channel_to_choose_from(tmp_path):
    (tmp_path / "r.csv").write_text(text_in("t_s,remarks,CH2\n", "{s},seen,{v}"))
    assert list(read_recording(tmp_path / "r.csv").values) == VALUES


def test_times_with_no_unit_are_said_to_be_taken_for_seconds(tmp_path, capsys):
    (tmp_path / "r.csv").write_text(text_in("Time,CH2\n", "{s},{v}"))
    assert_holds_the_samples(tmp_path / "r.csv", "")
    assert "column Time names no unit, and is read as seconds" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("a,b\n", "no header names a column of times"),
        ("Time (min),CH2\n", "line 1: the times are in 'min'"),
        ("t_s (ms),CH2\n", "line 1: the times are said to be in ms and in s"),
        ("X,CH2,Start,Increment\nSequence,Volt,,\n", "line 2: the start or the increment"),
        ("X,CH2,Start,Increment\nSequence,Volt,0,1\n4,3,28\n", "line 3: has 3 cells"),
        ("t_s,CH2\n0,OVER\n", "line 2, column CH2: 'OVER' is not a number"),
    ],
)
def test_what_cannot_be_known_is_refused(tmp_path, header, words):
    (tmp_path / "r.csv").write_text(text_in(header, "{count},{v}"))
    with pytest.raises(InputError, match=words):
        read_recording(tmp_path / "r.csv")
