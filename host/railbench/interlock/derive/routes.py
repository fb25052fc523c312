"""Every route of a plan: from each signal to the next that faces the same way, or to the edge."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, product
from string import ascii_uppercase

from railbench.errors import InputError
from railbench.interlock.table.model import MAX_ROUTES, OTHER
from railbench.interlock.table.plan import Link, Plan, Signal, Way

_MAX_STEPS = 200_000


@dataclass
class DraftRoute:
    """A route while its row is being worked out."""

    signal: Signal
    way: Way
    button: str = ""
    lies: dict[str, str] = field(default_factory=dict)
    """Its own points, then those of its overlap and its flanks."""
    overlap: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.signal.name + self.button

    def opposes(self, other: "DraftRoute") -> list[str]:
        return [name for name, lie in self.lies.items() if other.lies.get(name, lie) != lie]


def fits(link: Link, lies: dict[str, str]) -> bool:
    return all(lies.get(name, lie) == lie for name, lie in link.points)


def find_routes(plan: Plan, source: str) -> list[DraftRoute]:
    routes: list[DraftRoute] = []
    for signal in plan.signals.values():
        place = f"{source}: signals.{signal.name}"
        before = len(routes)
        for way in _ways_from(signal, plan, place):
            # The other crossover of a scissors must not lead a vehicle across this one.
            crossed = (plan.crossings[link] for link in way.links if link in plan.crossings)
            across = {name: OTHER[lie] for link in crossed for name, lie in link.points}
            routes.append(DraftRoute(signal, way, lies=way.lies | across | way.lies))
            if len(routes) > MAX_ROUTES:
                raise InputError(f"{source}: has over {MAX_ROUTES} routes. Split it.")
        if len(routes) == before:
            raise InputError(f"{place}: no way leads on from it. Correct the links beyond it.")
    _give_buttons(routes, plan)
    return routes


def _ways_from(signal: Signal, plan: Plan, place: str) -> Iterator[Way]:
    side = signal.side
    firsts = [k for k in plan.links_at(signal.berth, side) if k.towards(side) == signal.ahead]
    pending = [Way(signal.berth, side, (link,), dict(link.points)) for link in reversed(firsts)]
    for _ in range(_MAX_STEPS):
        if not pending:
            return
        way = pending.pop()
        last = way.tracks[-1]
        onward = [link for link in plan.links_at(last, side) if fits(link, way.lies)]
        if not plan.links_at(last, side) and last not in plan.traps:
            yield way
        for link in onward:
            if plan.signals_on(link, side):
                passed = {name: lie for name, lie in link.points if last in plan.sites[name]}
                yield way._replace(lies=way.lies | passed, exit=link)
        for link in reversed([each for each in onward if not plan.signals_on(each, side)]):
            if link.towards(side) in (signal.berth, *way.tracks):
                raise InputError(
                    f"{place}: a train can run round to {link.towards(side)} again and meet no "
                    "other signal. Add one."
                )
            pending.append(Way(way.berth, side, (*way.links, link), way.lies | dict(link.points)))
    raise InputError(f"{place}: too many ways lead on from it. Split the plan.")


def _give_buttons(routes: list[DraftRoute], plan: Plan) -> None:
    """Name each route's button after its last track. A second way there gets a number."""
    ends = dict.fromkeys(route.way.tracks[-1] for route in routes)
    stems = {end: end.upper().removesuffix("T") for end in ends}
    buttons = {
        end: stem
        for end, stem in stems.items()
        if stem.isascii() and stem.isalnum() and stem[0].isalpha()
        if list(stems.values()).count(stem) == 1
    }
    spare = (
        "".join(letters) for size in count(1) for letters in product(ascii_uppercase, repeat=size)
    )
    free = (each for each in spare if each not in stems.values() and not each.endswith("T"))
    taken = {name.upper() for name in (*plan.tracks, *plan.sites, *plan.signals)}
    taken |= {f"{name}{state}".upper() for name in (*plan.sites, *plan.signals) for state in "NR"}
    for route in routes:
        end = route.way.tracks[-1]
        route.button = buttons[end] = buttons.get(end) or next(free)
        others = (f"{buttons[end]}-{number}" for number in count(2))
        while route.name.upper() in taken:
            route.button = next(others)
        taken.add(route.name.upper())
