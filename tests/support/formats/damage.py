"""Hypothesis strategies that damage a sample, mostly in ways that get past its first checks."""

import copy
import math
import re
import sqlite3
import tomllib
from contextlib import closing, suppress

import tomli_w
from hypothesis import strategies as st

from tests.support.formats.slips import (
    as_attachment,
    as_workbook,
    attached_to,
    parts_of,
    places,
    slipped,
)

NUMBERS = (
    *("0", "1", "-1", "2", "0.5", "1e-9", "1e-320", "1e9", "1e200", "1e308", "-1e308", "1e999"),
    *("255", "256", "65535", "65536", str(2**31), str(2**32), str(2**63), "9" * 400, "9" * 5000),
    *("nan", "inf", "true", "null", "0x10", "1_0", "1,5", "١٢", "²", "1979-05-27", "07:32:00"),
)
WORDS = (
    *('""', "[]", "{}", "[[]]", '"\\u0000"', '"\\u001b[2J"', '"\\n"', '"\\ud800"', "x" * 3000),
    *(
        "[" * 3000,
        "(" * 3000,
        "{" * 3000,
        " " * 3000,
        "&a",
        "*a",
        "!!binary",
        "---",
        "#",
        "..",
        "/",
    ),
    *("\0", "\x1b", "\x1a", "\r", "\n", "\t", "\u2028", "\ufeff", "ß", "İ", "ﷺ", "ｶﾞ", "😀"),
    *(",", ";", "|", '"', "'", ":", "=", ".", "-", "@1", "(", ")", "((", "))", "[", "]", "{", "}"),
    *("但", "又は", "同上", "30秒", "｢", "｣"),
)
VALUES = (
    *(0, 1, -1, 2, 3, 4, 5, 30, 99, 255, 256, 65535, 65536, 2**32, 2**63, 10**400, True, False),
    *(0.5, 1e-320, 1e300, math.inf, math.nan, "", " ", "0", "A", "\0", "\n", "ß", "x" * 300),
    *([], [[]], [0], [""], ["a", "a"], [{}], {}, {"": {}}, {"a": 1}),
)
INTEGERS = (0, 1, 2, 3, 8, 0x7F, 0x80, 0xFF, 0x100, 0x7FFF, 0xFFFF, 2**31 - 1, 2**31, 2**32 - 1)
CELLS = (None, "", "x", "[", "[1]", '["R"]', b"", b"\xff", 0, -1, 99, 2**62, -(2**62), 0.5, 1e999)

_TOKEN = re.compile(r'"[^"\n]*"|-?\d+(?:\.\d+)?(?!\w)|\w+|\s+|.', re.DOTALL)
_WORD = re.compile(r"\w+|\s+|.", re.DOTALL)
# Most often one, as the first bad edit hides the others.
_EDITS = st.sampled_from((1, 1, 1, 2, 2, 4))


def with_slips(sample):
    return st.builds(slipped, st.just(sample), st.integers(0, 2**32), _EDITS)


def damaged(sample):
    data = sample.read_bytes()
    if sample.suffix == ".db":
        return of_bytes(data) | of_database(data)
    if sample.suffix == ".eml":
        return of_text(data.decode(), _WORD) | of_tree(attached_to(data)).map(as_attachment)
    if sample.suffix == ".xlsx":
        return of_bytes(data) | of_workbook(parts_of(data))
    if b"\0" in data:
        return of_bytes(data)
    ways = [of_text(data.decode(), _TOKEN), of_text(data.decode(), _WORD), of_bytes(data)]
    if sample.suffix == ".toml":
        ways += [of_tree(tomllib.loads(data.decode())).map(tomli_w.dumps).map(str.encode)] * 3
    return _any_of(ways).flatmap(lambda way: way)


@st.composite
def of_tree(draw, original):
    """The syntax stays good, while settings are lost or renamed, or take any value."""
    tree = copy.deepcopy(original)
    for _ in range(draw(_EDITS)):
        if not (found := list(places(tree))):
            break
        (parent, key), (other_parent, other_key) = draw(_any_of(found)), draw(_any_of(found))
        match draw(_any_of(("value", "value", "other", "text", "lose", "rename"))):
            case "value":
                parent[key] = copy.deepcopy(draw(_any_of(VALUES)))
            case "other":
                parent[key] = copy.deepcopy(other_parent[other_key])
            case "text":
                parent[key] = draw(of_text(f"{parent[key]} {other_key}", _WORD)).decode()
                parent[key] = parent[key].removesuffix(f" {other_key}")
            case "rename" if isinstance(parent, dict):
                parent[draw(_any_of(WORDS) | st.just(str(other_key)))] = parent.pop(key)
            case _:
                del parent[key]
    return tree


@st.composite
def of_text(draw, text, pattern=_TOKEN):
    """Words give way to awkward ones or to each other, and lines are lost, doubled or moved."""
    lines = text.splitlines(keepends=True)
    words = _any_of(re.findall(r'"[^"\n]*"|\w+', text) or [""])
    for _ in range(draw(_EDITS)):
        row = draw(st.integers(0, len(lines) - 1))
        tokens = pattern.findall(lines[row]) or [""]
        numbers = [at for at, each in enumerate(tokens) if each[-1:].isdigit()]
        at = draw(st.integers(0, len(tokens) - 1))
        match draw(st.sampled_from(("word", "number", "awkward", "insert", "lose", "copy"))):
            case "word":
                tokens[at] = draw(words)
            case "number":
                tokens[numbers[at % len(numbers)] if numbers else at] = draw(_any_of(NUMBERS))
            case "awkward":
                tokens[at] = draw(_any_of(WORDS) | st.text(max_size=3))
            case "insert":
                tokens.insert(at, draw(_any_of(WORDS) | words.map(" {} ".format)))
            case "lose":
                tokens = []
            case "copy":
                tokens.insert(0, draw(_any_of(lines)))
        lines[row] = "".join(tokens)
    return "".join(lines).encode()


@st.composite
def of_workbook(draw, parts):
    """The archive stays good, while one of its parts is damaged."""
    name = draw(_any_of(list(parts)))
    return as_workbook(parts | {name: draw(of_text(parts[name].decode()))})


@st.composite
def of_bytes(draw, original):
    """Fields take their extremes, and pieces are cut out or repeated."""
    data = bytearray(original)
    used = [at for at, byte in enumerate(data) if byte or any(data[max(at - 4, 0) : at + 4])]
    for _ in range(draw(_EDITS)):
        at = draw(st.integers(0, 64) | _any_of(used))
        match draw(st.sampled_from(("field", "bytes", "cut", "repeat", "end"))):
            case "field":
                size, order = draw(_any_of((1, 2, 4))), draw(_any_of(("little", "big")))
                at -= at % size
                data[at : at + size] = (draw(_any_of(INTEGERS)) % 256**size).to_bytes(size, order)
            case "bytes":
                new = draw(st.binary(min_size=1, max_size=4))
                data[at : at + len(new)] = new
            case "cut":
                del data[at : at + draw(_any_of((1, 4, 16, 512)))]
            case "repeat":
                data[at:at] = data[at : at + draw(_any_of((1, 4, 16, 512)))]
            case "end":
                del data[at:]
    return bytes(data)


@st.composite
def of_database(draw, original):
    """As another program might leave it: SQLite lets any cell hold anything."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        # Bytes 18 and 19 say WAL, which a database in memory cannot be.
        database.deserialize(original[:18] + b"\1\1" + original[20:])
        for (name,) in list(
            database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        ):
            database.execute(f"DROP TRIGGER {name}")
        columns = database.execute(
            "SELECT tables.name, columns.name FROM sqlite_master AS tables, "
            "pragma_table_info(tables.name) AS columns WHERE tables.type = 'table'"
        ).fetchall()
        for _ in range(draw(st.integers(1, 2))):
            table, column = draw(_any_of(columns))
            statement, *values = draw(
                st.tuples(st.just(f'UPDATE OR REPLACE {table} SET "{column}" = ?'), _any_of(CELLS))
                | _any_of(
                    [
                        (f"DELETE FROM {table}",),
                        (f"DROP TABLE {table}",),
                        (f"INSERT INTO {table} SELECT * FROM {table}",),
                        (f"ALTER TABLE {table} ADD COLUMN note",),
                        (f'ALTER TABLE {table} DROP COLUMN "{column}"',),
                    ]
                )
            )
            with suppress(sqlite3.Error):
                database.execute(statement, values)
        return database.serialize()


def _any_of(choices):
    return st.integers(0, len(choices) - 1).map(choices.__getitem__)
