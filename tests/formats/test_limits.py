"""Files past a limit, and small ones that are made to cost much, are refused at once."""

import gzip
import json
import re
import sqlite3
import struct
import zlib
from contextlib import closing
from itertools import accumulate

import pytest

from tests.support.formats.caps import refusal_of
from tests.support.formats.readers import READERS, SAMPLES, copy_of
from tests.support.formats.slips import as_workbook, parts_of
from tests.support.paths import ROOT

MANUAL = ROOT / "docs/formats.md"
MANY = 100_000


def text(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def edited(name, old, new):
    assert old in text(name)
    return text(name).replace(old, new, 1)


def patched(name, at, number):
    data = (SAMPLES / name).read_bytes()
    return data[:at] + struct.pack("<I", number) + data[at + 4 :]


def mailed(**contents):
    empty = {"format": 1, "heading": ["", 5, 50], "verdict": None, "readings": [], "gaps": []}
    return gzip.compress(json.dumps(empty | contents).encode(), 1)


def aliases(depth):
    levels = (f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]\n" for n in range(1, depth))
    return "l0: &l0 x\n" + "".join(levels)


def forwarded(times):
    return "Content-Type: message/rfc822\n\n" * times


def uneven(rows):
    """A few close samples set a high rate for all the rest."""
    times_s = accumulate(1 / 301 if row % 50 else 1e-5 for row in range(rows))
    return "t_s,v\n" + "".join(f"{at_s:.6f},1\n" for at_s in times_s)


def routes(count):
    rows = (f"場内,,,,,{number}R,,,,AT,,,\n" for number in range(count))
    return text("table.csv").partition("\n")[0] + "\n" + "".join(rows)


def workbook(old, new):
    parts, name = parts_of((SAMPLES / "table.xlsx").read_bytes()), "xl/worksheets/sheet2.xml"
    assert old in parts[name]
    return as_workbook(parts | {name: parts[name].replace(old, new, 1)})


TRACE = "t_s,speed_kmh,aspect,confirm"
# The sample that it stands in for, what it holds, and part of the refusal.
COSTLY = {
    "nested lists": ("station.toml", lambda: "a = " + "[" * MANY, "nest"),
    "nested tables": ("keys.toml", lambda: "a = " + "{a = " * MANY, "nest"),
    "dotted key": ("lab.toml", lambda: "a." * MANY + "a = 1", "nest"),
    "dotted quoted key": ("lab.toml", lambda: "[" + "'a' . \"b\"." * MANY + "a]", "nest"),
    "long number": ("kit.toml", lambda: "format = " + "9" * MANY, "not valid TOML"),
    "long name": ("station.toml", lambda: edited("station.toml", "strict", "x" * MANY), "unknown"),
    "long path": ("lab.toml", lambda: edited("lab.toml", "keys.toml", "k" * 5000), "file's name"),
    "null in path": ("kit.toml", lambda: edited("kit.toml", "keys.toml", "\\u0000"), "file's name"),
    "blocks": ("line.toml", lambda: "blocks = [" + "{}," * 10_001 + "]", "limit of 10000"),
    "test paths": (
        "plan.toml",
        lambda: edited("plan.toml", '"checks",', '"checks",' * 1000),
        "limit of 1000",
    ),
    "cores": (
        "plan.toml",
        lambda: text("plan.toml") + "".join(f'c{n} = ["app/voter.py"]\n' for n in range(99)),
        "limit of 100 ",
    ),
    "layout links": (
        "table.toml",
        lambda: edited("table.toml", '"WT 21T",', "1," * MANY),
        "mistakes",
    ),
    "nested cell": ("table.toml", lambda: edited("table.toml", "(21T)", "(" * MANY), "nested"),
    "alternatives": (
        "table.toml",
        lambda: edited("table.toml", '21T AT"\nsec', "{AT or BT} " * 40 + 'or WT"\nsec'),
        "alternatives",
    ),
    "routes": ("table.csv", lambda: routes(5000), "over 3000 routes"),
    "zip bomb": ("table.xlsx", lambda: workbook(b"<row", b" " * 2**26 + b"<row"), "limit of"),
    "merged sheet": ("table.xlsx", lambda: workbook(b'"A2:D2"', b'"A2:XFD999999"'), "limit of"),
    "aliases": ("table.yml", lambda: aliases(30), "aliases"),
    "nested YAML": ("table.yml", lambda: "- " * MANY, "deep nesting"),
    "YAML values": ("table.yml", lambda: "[" + "a," * 5_000_000 + "]", "limit of"),
    "nested braces": ("circuits.net", lambda: "format 1\nB24 " + "{" * MANY + " C24", "too deeply"),
    "netlist lines": ("circuits.net", lambda: "format 1\n" + "a\n" * 2_000_000, "limit of"),
    "blank heading": ("trace.csv", lambda: ("a" + " " * MANY + "b\n") * 9, "no header"),
    "long cell": ("trace.csv", lambda: f"{TRACE}\n0,{'9' * MANY}x,30,0\n", "not a number"),
    "huge cell": ("trace.csv", lambda: f'{TRACE}\n0,"{"9" * 10 * MANY}', "unclosed quote"),
    "wide header": ("trace.csv", lambda: TRACE + "," * MANY + "\n0,0,30,0" * MANY, "limit of"),
    "spaced header": ("inspection.csv", lambda: ("," + " " * MANY) * 9, "no header"),
    "endless trace": ("trace.csv", lambda: f"{TRACE}\n0,0,30,0\n1e300,0,30,0", "24 hours"),
    "resampling": ("recording.csv", lambda: uneven(200_000), "limit of"),
    "huge times": (
        "recording.csv",
        lambda: "t_s,v\n" + "".join(f"{row - 9}e307,1\n" for row in range(19)),
        "out of range",
    ),
    "tiny steps": (
        "recording.csv",
        lambda: "t_s,v\n" + "".join(f"{row}e-320,1\n" for row in range(19)),
        "out of range",
    ),
    "channels": ("recording.cff", lambda: edited("recording.cff", "1A", "999999999A"), "line 2"),
    "rates": ("recording.cff", lambda: edited("recording.cff", "\n2\n", "\n999999999\n"), "line"),
    "samples": (
        "recording.cfg",
        lambda: edited("recording.cfg", ",40", "," + "9" * 15),
        "expected",
    ),
    "samples past a float": (
        "recording.cfg",
        lambda: edited("recording.cfg", ",40", "," + "9" * 400),
        "expected",
    ),
    "no rate to speak of": (
        "recording.cfg",
        lambda: edited("recording.cfg", "1000,", "1e-320,"),
        "sample rates",
    ),
    "long section name": ("recording.cff", lambda: "--- file type: " + "a" * MANY, "lacks"),
    "WAV size": ("recording.wav", lambda: patched("recording.wav", 4, 2**30), "header expects"),
    "WAV channels": ("recording.wav", lambda: patched("recording.wav", 22, 2**32 - 1), "WAV"),
    "packet size": ("capture.pcap", lambda: patched("capture.pcap", 32, 2**32 - 1), "damaged"),
    "block size": ("capture.pcapng", lambda: patched("capture.pcapng", 4, 0), "damaged"),
    "UF2 blocks": ("base.uf2", lambda: patched("base.uf2", 24, 2**32 - 1), "damaged"),
    "UF2 address": ("base.uf2", lambda: patched("base.uf2", 12, 2**32 - 256), "reaches into"),
    "nested mail": ("session.eml", lambda: forwarded(5000), "nest"),
    "nested JSON": (
        "session.eml",
        lambda: gzip.compress(b'{"verdict":' + b"[" * MANY),
        "recursion",
    ),
    "gzip bomb": ("session.eml", lambda: gzip.compress(bytes(2**24), 1) * 300, "limit of"),
    "JSON values": ("session.eml", lambda: gzip.compress(b"[0," * 2**22, 1) * 4, "limit of"),
    "bad readings": ("session.eml", lambda: mailed(readings=[[]] * 5 * MANY), "readings.0"),
}


@pytest.mark.parametrize("case", COSTLY)
def test_a_costly_file_is_refused_at_once(case, tmp_path):
    name, make, words = COSTLY[case]
    path, content = copy_of(name, tmp_path), make()
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    assert words in refusal_of(READERS[name], path, cpu_s=5)


def test_currents_that_unpack_without_end_are_refused(tmp_path):
    path = copy_of("monitor.db", tmp_path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE currents SET samples = ?", [zlib.compress(bytes(11 * 2**20), 1)])
    assert "damaged" in refusal_of(READERS["monitor.db"], path, cpu_s=5)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("INSERT INTO cases SELECT 0, opened_ms, heading FROM cases", "a row holds 0"),
        ("INSERT INTO cases SELECT 1 << 32, opened_ms, heading FROM cases", "holds 4294967296"),
        ("INSERT INTO cases VALUES (2, 0, CAST(x'1bff' AS TEXT))", "UTF-8"),
        (
            "INSERT INTO entries (case_number, number, time_ms, subject, author, source, text, "
            "replaces) VALUES (1, 12, 0, 'reading', '', 'person', '', '[]')",
            "entry 12 of case 1 is damaged",
        ),
    ],
    ids=["case 0", "huge number", "not text", "reading at no point"],
)
def test_a_row_of_cases_that_we_cannot_have_stored_is_damage(statement, words, tmp_path):
    path = copy_of("cases.db", tmp_path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)
    refusal = refusal_of(READERS["cases.db"], path)
    assert words in refusal
    assert refusal.endswith("Go back to a copy of the file.")


def limits_mib():
    """Each sample with its limit, from the manual's table."""
    for row in MANUAL.read_text(encoding="utf-8").splitlines():
        if limit := re.search(r"\| (\d+) MiB", row):
            yield from ((name, int(limit[1])) for name in re.findall(r"/samples/([\w.]+)", row))


@pytest.mark.parametrize(("name", "mib"), list(limits_mib()))
def test_a_file_past_its_stated_size_is_refused(name, mib, tmp_path):
    path = copy_of(name, tmp_path)
    with path.open("r+b") as file:
        file.truncate(mib * 2**20 + 1)
    assert f"larger than the limit of {mib} MiB" in refusal_of(READERS[name], path, cpu_s=5)


def test_every_reader_but_a_databases_has_a_stated_size():
    assert dict(limits_mib()).keys() == {name for name in READERS if not name.endswith(".db")}


@pytest.mark.parametrize("name", ["station.toml", "trace.csv", "recording.wav", "capture.pcap"])
def test_a_file_with_no_end_is_refused(name, tmp_path):
    (path := tmp_path / name).symlink_to("/dev/zero")
    assert "larger than the limit" in refusal_of(READERS[name], path, cpu_s=5)
