"""The grammar of a cell. 但 binds loosest, then 又は, then terms side by side."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from railbench.errors import InputError

_CLOSERS = {"(": ")", "{": "}", "[": "]", "「": "」", "<": ">"}
_WHEN, _OR = {"但", "但し", "ただし", "when"}, {"又は", "または", "又", "or"}
_SECONDS = re.compile(r"(?:(\d{1,2})\s*分\s*)?(\d{1,4})\s*(秒|分|s\b)")
_TOKEN = re.compile(
    rf"但し?|ただし|又は?|または|{_SECONDS.pattern}|[0-9A-Za-zァ-ヺ_][0-9A-Za-zァ-ヺー_-]*|[^\s,、・]"
)
_NAME = re.compile(r"[0-9A-Za-zｦ-ﾟァ-ヺ_][0-9A-Za-zｦ-ﾟァ-ヺ_-]{0,39}")
_HALF_WIDTH = {ord(unicodedata.normalize("NFKC", chr(c))): c for c in range(0xFF66, 0xFF9E)}
_PRINTED = str.maketrans("\u3014\u3015", "[]")  # the square brackets of Japanese type
_NOTHING = {"", "-", "―", "—", "ー", "なし"}
_MAX_DEPTH = 12


class Cell(NamedTuple):
    """Text, and where it stands: file, row and column."""

    text: str
    place: str

    def error(self, cause_and_mend: str) -> InputError:
        return InputError(f"{self.place}: {cause_and_mend}")


@dataclass
class Group:
    """What stands in one pair of brackets. An int is a time in seconds."""

    bracket: str
    options: list[list["Node"]] = field(default_factory=lambda: [[]])
    guard: list[list["Node"]] = field(default_factory=list)


Node = str | int | Group


def spelt(name: str) -> str:
    """A name as tables write it: narrow letters and half-width kana."""
    return unicodedata.normalize("NFKC", name).strip().translate(_HALF_WIDTH)


def name_in(cell: Cell) -> str:
    name = spelt(cell.text)
    if not _NAME.fullmatch(name):
        raise cell.error(f"{name[:50]!r} is no name. Use up to 40 letters, digits and kana.")
    return name


def parse(cell: Cell) -> Group:
    text = unicodedata.normalize("NFKC", cell.text).strip().translate(_PRINTED)
    stack = [Group("")]
    for found in _TOKEN.finditer("" if text in _NOTHING else text):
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
        elif found[2]:
            minutes, count, unit = found.groups("0")
            side[-1].append(60 * int(minutes) + int(count) * (60 if unit == "分" else 1))
        elif _NAME.fullmatch(token):
            side[-1].append(spelt(token))
        else:
            rest = text[found.start() :].split()[0][:20]
            raise cell.error(f"{rest!r} is not understood. Write it in the table's notation.")
    if len(stack) > 1:
        raise cell.error(f"{stack[-1].bracket!r} is not closed. Pair the brackets.")
    if stack[0] != Group(""):
        _check_whole(stack[0], cell)
    return stack[0]


def leaves(node: Node) -> list[str | int]:
    """The names and times, less those of conditions."""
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


def _check_whole(group: Group, cell: Cell) -> None:
    if not all(group.options + group.guard):
        raise cell.error("a bracket, 但 or 又は has nothing to apply to. Add the missing name.")
