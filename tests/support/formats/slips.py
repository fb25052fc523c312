"""Slips: edits that keep a value's kind, so that a file gets past its checks and is then used."""

import gzip
import io
import json
import re
import tomllib
from email import message_from_bytes
from random import Random
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import tomli_w

NAMES = ("x", "0", "None", "ß", "İ", "ｶﾞ", "入換", "a b", "a.b", "a-1", "x" * 40)

# A longer row of digits is a key.
_NUMBER = re.compile(r"-?\d{1,20}(\.\d+)?")
_VALUE = re.compile(r"-?\d+(?:\.\d+)?(?!\w)|\w+")
_NOT_ZERO = re.compile(rb"[^\0]")
_FACTORS = (0, -1, 0.5, 0.9, 1.1, 2, 1000, 1e-6, 1e12)


def slipped(sample, seed, slips=1):
    """By a plain seed, so that the share which is read does not hang on Hypothesis's choices."""
    data, random = sample.read_bytes(), Random(seed)
    if sample.suffix == ".toml":
        content, slip, pack = tomllib.loads(data.decode()), _in_tree, _as_toml
    elif sample.suffix == ".eml":
        content, slip, pack = attached_to(data), _in_tree, as_attachment
    elif sample.suffix == ".xlsx":
        content, slip, pack = parts_of(data), _in_cell, as_workbook
    elif b"\0" in data:
        content, slip, pack = data, _in_bytes, bytes
    else:
        content, slip, pack = data.decode(), _in_text, str.encode
    for _ in range(slips):
        content = slip(content, random)
    return pack(content)


def attached_to(mail):
    *_, attachment = message_from_bytes(mail).walk()
    return json.loads(gzip.decompress(attachment.get_payload(decode=True)))


def as_attachment(tree):
    return gzip.compress(json.dumps(tree).encode(), 1, mtime=0)


def parts_of(workbook):
    with ZipFile(io.BytesIO(workbook)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def as_workbook(parts):
    with ZipFile(file := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(ZipInfo(name), part, ZIP_DEFLATED)
    return file.getvalue()


def places(tree):
    """Every value, as what holds it and its key there."""
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places(tree[key])


def _as_toml(tree):
    return tomli_w.dumps(tree).encode()


def _in_tree(tree, random):
    """A value takes one near it, or a table or list loses, renames or reorders an entry."""
    if not (found := [(parent, key) for parent, key in places(tree) if key != "format"]):
        return tree
    parent, key = random.choice(found)
    match value := parent[key]:
        case _ if value is None or random.random() < 0.15:
            del parent[key]
        case bool():
            parent[key] = not value
        case int() | float():
            parent[key] = _near_number(value, random)
        case str() if " " in value and random.random() < 0.5:
            parent[key] = value.rpartition(" ")[0]
        case str():
            parent[key] = _in_text(value, random)
        case dict() if value and all(isinstance(each, dict | list) for each in value.values()):
            value[random.choice(NAMES)] = value.pop(random.choice(list(value)))
        case dict() if value:
            del value[random.choice(list(value))]
        case list() if value:
            value.insert(0, value.pop() if len(value) > 1 else value[0])
    return tree


def _in_cell(parts, random):
    texts = parts["xl/sharedStrings.xml"].decode()
    cell = random.choice(list(re.finditer(r"(?<=<t>)[^<]+", texts)))
    texts = texts[: cell.start()] + _in_text(cell[0], random) + texts[cell.end() :]
    return parts | {"xl/sharedStrings.xml": texts.encode()}


def _in_text(text, random):
    lines = text.splitlines(keepends=True)
    if len(lines) > 2 and random.random() < 0.25:
        moved = lines.pop(random.randrange(1, len(lines)))
        lines.insert(random.randrange(1, len(lines) + 1), random.choice(("", moved)))
        return "".join(lines)
    if not (words := list(_VALUE.finditer(text))):
        return text + random.choice(NAMES)
    # Most names and numbers have a digit, and most keywords have none.
    (word,) = random.choices(words, [8 if re.search(r"\d", each[0]) else 1 for each in words])
    if number := _NUMBER.fullmatch(word[0]):
        new = str(_near_number((float if number[1] else int)(word[0]), random))
    elif digits := list(re.finditer(r"\d", word[0])):
        at = random.choice(digits).start()
        new = word[0][:at] + random.choice("01239") + word[0][at + 1 :]
    else:
        new = random.choice((word[0].swapcase(), random.choice(NAMES)))
    if not number and len(lines) > 1 and random.random() < 0.3:
        return re.sub(rf"\b{word[0]}\b", random.choice((new, random.choice(NAMES))), text)
    return text[: word.start()] + new + text[word.end() :]


def _near_number(number, random):
    if random.random() < 0.4:
        return number + random.choice((-1, 1))
    return type(number)(number * random.choice(_FACTORS))


def _in_bytes(data, random):
    # A database's first page is its schema.
    first = 4096 if data.startswith(b"SQLite") else 0
    at = random.choice([found.start() for found in _NOT_ZERO.finditer(data, first)])
    return data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]
