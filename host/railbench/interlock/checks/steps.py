"""A checklist item is a few steps: do something, wait, and look at the panel."""

from typing import NamedTuple

from railbench.interlock import names
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.table.model import Route

SETTLE_S = 6  # for a track to recover, and then a point to throw
FLICKER_MS = 200  # one cycle of the field terminals


class Action(NamedTuple):
    """Put a device in a position; or `hold` it there against its coil, and with "" let it go."""

    device: str
    position: str
    hold: bool = False


class Sight(NamedTuple):
    """What the inspector must see, in words and as the contacts that must be closed."""

    words: str
    contacts: tuple[Contact, ...]


class Step(NamedTuple):
    words: str
    actions: tuple[Action, ...] = ()
    wait_ms: int = 0
    sights: tuple[Sight, ...] = ()


class Item(NamedTuple):
    checklist: str
    title: str
    routes: tuple[str, ...]
    steps: list[Step]


def relay_is(relay: str, is_up: bool, words: str) -> Sight:
    return Sight(words, (Contact(relay, names.UP if is_up else names.DOWN),))


def signal(route: str, clear: bool) -> Sight:
    return relay_is(names.signal_relay(route), clear, f"{route} {'clear' if clear else 'at stop'}")


def route_set(route: str, is_set: bool) -> Sight:
    return relay_is(names.lever_relay(route), is_set, f"{route} {'set' if is_set else 'not set'}")


def lock_is(route: Route, stage: int, is_free: bool) -> Sight:
    what = " ".join(route.sections[stage - 1].tracks) if stage else "approach"
    words = f"{route.name} {what} {'free' if is_free else 'locked'}"
    return relay_is(names.lock_relay(route, stage), is_free, words)


def point_lamp(point: str, lie: str) -> Sight:
    """G is KR positive, NKR up and RKR down; Y is the opposite (I10). At C the lamp is out."""
    repeaters = [
        Contact(names.point_indication(point, each), names.UP if each == lie else names.DOWN)
        for each in "NR"
    ]
    words = f"{point} lamp {({'N': 'G', 'R': 'Y'}).get(lie, 'out')}"
    return Sight(words, (Contact(names.point_indication(point), lie), *repeaters))
