"""A checklist item is a few steps: do something, wait, and look at the panel."""

from functools import lru_cache
from typing import NamedTuple

from railbench.interlock import names
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.table.model import Route
from railbench.languages import Phrase, phrase

SETTLE_S = 6  # for a track to recover, and then a point to throw
FLICKER_MS = 200  # one cycle of the field terminals
RELAY_STATES = {names.UP: phrase("up"), names.DOWN: phrase("down")}

# A large table has millions of steps and sights, of some thousands of kinds.
cached = lru_cache(maxsize=1 << 16)


class Action(NamedTuple):
    """Put a device in a position; or `hold` it there against its coil, and with "" let it go."""

    device: str
    position: str
    hold: bool = False


class Expectation(NamedTuple):
    """What the inspector must see, in words and as the contacts that must be closed."""

    words: Phrase
    contacts: tuple[Contact, ...]


class Step(NamedTuple):
    words: Phrase
    actions: tuple[Action, ...] = ()
    wait_ms: int = 0
    expected: tuple[Expectation, ...] = ()


class Item(NamedTuple):
    checklist: Phrase
    title: Phrase
    routes: tuple[str, ...]
    steps: list[Step]


def relay_is(relay: str, is_up: bool, words: Phrase) -> Expectation:
    return Expectation(words, (Contact(relay, names.UP if is_up else names.DOWN),))


@cached
def signal(route: str, clear: bool) -> Expectation:
    words = phrase("{route} clear", route) if clear else phrase("{route} at stop", route)
    return relay_is(names.signal_relay(route), clear, words)


@cached
def route_set(route: str, is_set: bool) -> Expectation:
    words = phrase("{route} set", route) if is_set else phrase("{route} not set", route)
    return relay_is(names.lever_relay(route), is_set, words)


def lock_is(route: Route, stage: int, is_free: bool) -> Expectation:
    tracks = route.sections[stage - 1].tracks if stage else ()
    return _lock_is(route.name, names.lock_relay(route, stage), tracks, is_free)


@cached
def _lock_is(route: str, relay: str, tracks: tuple[str, ...], is_free: bool) -> Expectation:
    what = " ".join(tracks) or phrase("approach")
    if is_free:
        return relay_is(relay, True, phrase("{route} {what} free", route, what))
    return relay_is(relay, False, phrase("{route} {what} locked", route, what))


@cached
def point_lamp(point: str, lie: str) -> Expectation:
    """A point's lamp: G is KR positive, NKR up and RKR down; Y is the opposite; C is out (I10)."""
    repeaters = [
        Contact(names.point_indication(point, each), names.UP if each == lie else names.DOWN)
        for each in "NR"
    ]
    colour = {"N": "G", "R": "Y"}.get(lie) or phrase("out")
    words = phrase("{point} lamp {colour}", point, colour)
    return Expectation(words, (Contact(names.point_indication(point), lie), *repeaters))
