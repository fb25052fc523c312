"""Parses the text of a cell. 但 binds loosest, then 又は, then terms side by side."""

import re
import unicodedata
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from railbench.errors import InputError
from railbench.interlock.table.characters import (
    CIRCLE,
    CIRCLED_LETTERS,
    CIRCLED_NUMBERS,
    HIRAGANA,
    KANA,
    KANJI,
    is_decorated,
    plain,
    uncircled,
)

TRACK = re.compile(f".+T[0-9{KANA}]?", re.IGNORECASE)

_CLOSERS = {"(": ")", "{": "}", "[": "]", "「": "」", "<": ">"}
_WHEN, _OR = {"但", "但し", "ただし", "when"}, {"又は", "または", "又", "or"}
_AND = {"及び", "および", "並びに", "且つ"}
_WORDS = "|".join(sorted((w for w in _WHEN | _OR | _AND if not w.isascii()), key=len, reverse=True))
_SECONDS = re.compile(r"(?:(\d{1,2})\s*分\s*)?(\d{1,4})\s*(秒|分(?!岐)|s\b)")
_LETTER = f"(?:(?!{_WORDS}|秒)[0-9A-Za-z_{KANA}{KANJI}{HIRAGANA}])"
_AFTER_CIRCLE = f"(?:[A-Za-z{KANA}{CIRCLED_LETTERS}][0-9A-Za-z{KANA}{CIRCLED_LETTERS}{CIRCLE}]*)?"
_TOKEN = re.compile(
    rf"{_WORDS}|{_SECONDS.pattern}"
    rf"|(?P<circled>(?:[{CIRCLED_NUMBERS}]|[0-9A-Za-z{KANA}]{{1,40}}{CIRCLE}){_AFTER_CIRCLE})"
    rf"|{_LETTER}(?:{_LETTER}|-)*|[^\s,、・]"
)
_NAME = re.compile(f"(?![ーｰ]){_LETTER}(?:{_LETTER}|-){{0,39}}")
# Words that run on from a track's name, and a 但 or 又 that may be part of one.
_RUN_TOGETHER = re.compile(
    f"T[0-9{KANA}]?(?!{_WORDS})[{KANJI}{HIRAGANA}]|[但又][{KANJI}]|(?!秒)[{KANJI}](但(?!し)|又(?!は))"
)
# ⑤② may be 52, which has no circled form.
_DIGIT_CIRCLED = f"(?:[⓪①-⑨➀-➈⑴-⑼]|(?<![0-9])[0-9]{CIRCLE})"
_SPLIT_NUMBER = re.compile(
    f"[0-9{CIRCLED_NUMBERS}{CIRCLE}]{_DIGIT_CIRCLED}|{_DIGIT_CIRCLED}[0-9]"
    f"|{_LETTER}[⓪①-⑨➀-➈](?![LR])"
)
_HALF_WIDTH = {ord(unicodedata.normalize("NFKC", chr(c))): c for c in range(0xFF66, 0xFF9E)}
_NOTHING = {"", "-", "―", "—", "ー", "なし"}
_MAX_DEPTH = 12


class Cell(NamedTuple):
    """A cell's text, and its place for messages: file, row and column."""

    text: str
    place: str

    def error(self, cause_and_mend: str) -> InputError:
        return InputError(f"{self.place}: {cause_and_mend}")


@dataclass
class Group:
    """The parsed contents of one pair of brackets. An int is a time in seconds."""

    bracket: str
    options: list[list["Node"]] = field(default_factory=lambda: [[]])
    guard: list[list["Node"]] = field(default_factory=list)


Node = str | int | Group


def standard_name(name: str) -> str:
    """A name in its standard form: narrow letters and half-width kana."""
    return plain(name).translate(_HALF_WIDTH)


def is_blank(text: str) -> bool:
    return text in _NOTHING


def written(point: str, lie: str) -> str:
    """A point in one position, as a cell has it."""
    return f"({point})" if lie == "R" else point


def name_in(cell: Cell) -> str:
    """The name in a cell, checked. A circle round a lever or a button is ignored."""
    name = standard_name(cell.text)
    if not TRACK.fullmatch(name):
        name = standard_name(uncircled(name))
    if not _NAME.fullmatch(name):
        raise cell.error(f"{name[:50]!r} is no name. Use up to 40 letters, digits, kana and kanji.")
    return name


def parse(cell: Cell) -> Group:
    text = plain(cell.text)
    if not text.isascii():
        _check_spacing(text, cell)
    stack = [Group("")]
    for found in _TOKEN.finditer("" if is_blank(text) else text):
        token, group = found[0], stack[-1]
        side = group.guard or group.options
        if token in _CLOSERS:
            stack.append(Group(token))
            side[-1].append(stack[-1])
            if len(stack) > _MAX_DEPTH:
                raise cell.error(f"brackets are nested over {_MAX_DEPTH} deep. Remove some.")
        elif token in _CLOSERS.values():
            if token != _CLOSERS.get(group.bracket):
                raise cell.error(f"{token!r} closes no bracket of its kind. Pair the brackets.")
            _check_whole(stack.pop(), cell)
        elif token.lower() in _WHEN:
            if not side[-1] or len(group.guard) > 1:
                raise cell.error(f"it is not clear what {token} applies to. Put it in {{ }}.")
            group.guard = group.guard or [[]]
        elif token.lower() in _OR:
            side.append([])
        elif token in _AND:
            continue
        elif found["circled"]:
            side[-1].append(_circled(token, stack, cell))
        elif found[2]:
            minutes, count, unit = found.groups("0")[:3]
            side[-1].append(60 * int(minutes) + int(count) * (60 if unit == "分" else 1))
        elif _NAME.fullmatch(token):
            side[-1].append(standard_name(token))
        elif is_decorated(token[0]):
            raise cell.error(
                f"{token!r} ({unicodedata.name(token[0]).lower()}) has no meaning in a table. "
                "Write plain letters and digits, in ( ) for reverse."
            )
        else:
            rest = text[found.start() :].split()[0][:20]
            raise cell.error(f"{rest!r} is not understood. Write it in the table's notation.")
    if len(stack) > 1:
        raise cell.error(f"{stack[-1].bracket!r} is not closed. Pair the brackets.")
    if stack[0] != Group(""):
        _check_whole(stack[0], cell)
    return stack[0]


def leaves(node: Node) -> list[str | int]:
    """The names and times in a node, except those after 但."""
    if not isinstance(node, Group):
        return [node]
    return [leaf for option in node.options for each in option for leaf in leaves(each)]


def time_of(guard: list[list[Node]]) -> int | None:
    """The seconds of a condition that is a time and nothing else, in any brackets."""
    match guard:
        case [[int(seconds)]]:
            return seconds
        case [[Group(options=options, guard=[])]]:
            return time_of(options)
    return None


def _check_spacing(text: str, cell: Cell) -> None:
    if found := _SPLIT_NUMBER.search(text):
        raise cell.error(
            f"{found[0]!r} may be one name or two. Put a space between two, or write one as (52)."
        )
    if found := _RUN_TOGETHER.search(text):
        words = text[max(found.start() - 8, 0) : found.end() + 8]
        raise cell.error(
            f"it is not clear where a name ends in {words!r}. Put spaces round each name, and "
            "keep 但 and 又 out of names."
        )


def _circled(token: str, stack: list[Group], cell: Cell) -> Group:
    """A circled name, as that name in round brackets."""
    name = standard_name(uncircled(token))
    if TRACK.fullmatch(name):
        raise cell.error(
            f"{token[:20]!r} is a circled track. Write {name[:20]}, in ( ) if occupied."
        )
    for group in takewhile(lambda each: not each.guard, reversed(stack)):
        if group.bracket == "(":
            raise cell.error(f"{token[:20]!r} is both circled and in ( ). Use one or the other.")
    return Group("(", [[name_in(cell._replace(text=name))]])


def _check_whole(group: Group, cell: Cell) -> None:
    if not all(group.options + group.guard):
        raise cell.error("a bracket, 但 or 又は has nothing to apply to. Add the missing name.")
