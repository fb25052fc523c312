"""Builds the steps of one checklist item."""

from collections.abc import Iterable
from itertools import combinations

from railbench.interlock import names
from railbench.interlock.checks.steps import (
    FLICKER_MS,
    RELAY_STATES,
    SETTLE_S,
    Action,
    Expectation,
    Item,
    Step,
    cached,
    lock_is,
)
from railbench.interlock.table.model import LIE_WORDS, OTHER, Clause, Options, Request, Route, Term
from railbench.interlock.table.rules import Rules
from railbench.languages import Phrase, listed, phrase


class Script:
    """Collects an inspector's steps, and tracks the state that the table says they lead to."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.table = rules, rules.table
        self.steps: list[Step] = []
        self.states: dict[tuple[str, str], str] = {}
        self._standing: dict[str, Route] = {}

    def item(self, checklist: Phrase, title: Phrase, *routes: Route) -> Item:
        return Item(checklist, title, tuple(route.name for route in routes), self.steps)

    def do(self, words: Phrase, *actions: Action, wait_s: int = SETTLE_S) -> None:
        self.steps.append(Step(words, actions, 1000 * wait_s))

    def wait(self, seconds: int) -> None:
        self.do(phrase("wait {seconds} s", seconds), wait_s=seconds)

    def expect(self, *expected: Expectation) -> None:
        self.steps[-1] = self.steps[-1]._replace(expected=self.steps[-1].expected + expected)

    def expect_locks(self, route: Route, released: int, every: bool = False) -> None:
        """Expect the first `released` stages to be free. They free in order, so two tell enough."""
        for stage in range(len(route.sections) + 1):
            if every or stage in (released - 1, released):
                self.expect(lock_is(route, stage, stage < released))

    def holds(self, term: Term) -> bool:
        rest = "C" if term.kind == "lever" else "N"
        if term.kind == "mode":
            rest = next(iter(self.table.modes[term.name].needs))
        return self.states.get(term[:2], rest) == term.state

    def any_holds(self, options: Options) -> bool:
        return any(all(map(self.holds, option)) for option in options)

    def satisfies(self, clause: Clause) -> bool:
        counts = not clause.when or self.any_holds(clause.when)
        return not counts or self.any_holds(clause.options)

    @property
    def routes(self) -> list[Route]:
        """The routes that have been set."""
        return [self.table.routes[name] for kind, name in self.states if kind == "route"]

    def is_possible(self) -> bool:
        """Whether the table lets every route that was set or prepared stand, as things are."""
        standing = self._standing.values()
        return (
            all(self.satisfies(c) for each in standing for c in each.needs + each.controls)
            and all(self.holds(Term("point", *lie)) for r in standing for lie in r.points.items())
            and not any(self.rules.apart(a, b) for a, b in combinations(standing, 2))
        )

    def hold(self, relay: str, position: str, wait_s: int = 0) -> None:
        words = phrase("hold {relay} {position}", relay, RELAY_STATES[position])
        self.do(words, Action(relay, position, hold=True), wait_s=wait_s)

    def put(self, lever: str, position: str, wait_s: int = SETTLE_S) -> None:
        """Work a mode lever, or a neighbour's."""
        words = phrase("{lever} to {position}", lever, position)
        self.do(words, Action(lever, position), wait_s=wait_s)

    def report_tracks(self, reported: bool) -> None:
        relay = names.TRACKS_REPORTED
        words = phrase("pick {relay}", relay) if reported else phrase("drop {relay}", relay)
        self.do(words, Action(relay, names.UP if reported else names.DOWN), wait_s=0)

    def lose_detection(self, point: str, wait_s: int = 0) -> None:
        lost = Action(names.point_machine(point), "C", hold=True)
        self.do(phrase("{point} loses detection", point), lost, wait_s=wait_s)

    def contrary(self, term: Term) -> Term:
        mode = self.table.modes[term.name] if term.kind in ("mode", "lever") else None
        return term._replace(state=mode.other(term.state) if mode else OTHER[term.state])

    def shunt(self, *tracks: str, wait_s: int = 0) -> None:
        self._tracks(tracks, "R", wait_s)

    def recover(self, *tracks: str, wait_s: int = SETTLE_S) -> None:
        self._tracks(tracks, "N", wait_s)

    def flicker(self, *tracks: str) -> None:
        for words, at, wait_ms in (
            (phrase("{tracks} clear for one cycle", " ".join(tracks)), names.UP, FLICKER_MS),
            (phrase("{tracks} shunted again", " ".join(tracks)), names.DOWN, 0),
        ):
            self.steps.append(Step(words, _track_actions(tracks, at), wait_ms))

    def throw(self, lies: dict[str, str]) -> None:
        """Work point levers, or a hand-worked point itself."""
        points = self.table.points
        self.steps.append(_throw(*((n, lie, points[n].by_hand) for n, lie in lies.items())))

    def ask(self, route: Route, request: Request | None = None) -> None:
        """Work the route's lever and button, whether or not that will set it."""
        self.steps += _ask(request or route.request)

    def restore(self, route: Route, wait_s: int = 0) -> None:
        self.steps.append(_restore(route.request.lever, wait_s))

    def restore_all(self) -> None:
        for route in self.routes:
            self.restore(route)
            del self.states["route", route.name]
        self._standing.clear()

    def prepare(self, route: Route) -> None:
        """Bring about what the route needs besides its own points."""
        group = [route]
        for each in group:
            led = (self.table.routes[name] for name in self.rules.followers[each.name])
            group += [follower for follower in led if follower not in group]
        for name, lie in (lie for each in group for lie in each.points.items()):
            if not self.holds(Term("point", name, lie)):
                self.satisfy(self.table.points[name].needs)
        for each in group:
            self._standing[each.name] = each
            self.states |= {
                ("point", name): lie
                for name, lie in each.points.items()
                if not self.table.points[name].by_hand
            }
        for each in group:
            for name, lie in each.points.items():
                self.bring_about(Term("point", name, lie))
            self.satisfy(each.needs + each.controls)

    def lay_points(self, route: Route, ahead_of: Iterable[Term]) -> None:
        """Throw those of the route's points that one of these terms is going to lock."""
        named = {term.name for term in ahead_of}
        for name, lie in route.points.items():
            point = self.table.points[name]
            locks = {*point.tracks, *(t.name for clause in point.needs for t in clause.terms)}
            if named & locks and not point.by_hand:
                self.throw({name: lie})
                self.throw({name: "C"})

    def set(self, route: Route) -> None:
        self.prepare(route)
        self.ask(route)
        for each in self.rules.always_set[route.name]:
            self.states["route", each.name] = "R"
            self.states |= {("point", name): lie for name, lie in each.points.items()}
            self._standing[each.name] = each

    def satisfy(self, clauses: Iterable[Clause]) -> None:
        for clause in clauses:
            if not self.any_holds(clause.options):
                for term in next((o for o in clause.options if all(map(self.can, o))), ()):
                    self.bring_about(term)

    def can(self, term: Term) -> bool:
        """Whether the term can be made to hold, and leave the routes that are set as they are."""
        if self.holds(term):
            return True
        standing = self._standing.values()
        if term.kind == "route":
            route = self.table.routes[term.name]
            fits = all(self.can(Term("point", *lie)) for lie in route.points.items())
            rivals = self.rules.any_apart([*standing], self.rules.always_set[route.name])
            return term.state == "R" and fits and not rivals and route.name not in self._standing
        used = [t for r in standing for c in r.needs + r.controls for o in c.options for t in o]
        if term.kind == "point" and any(term.name in route.points for route in standing):
            return False
        return self.contrary(term) not in used

    def bring_about(self, term: Term) -> None:
        if self.holds(term):
            return
        self.states[term[:2]] = term.state
        if term.kind == "route":
            self.set(self.table.routes[term.name])
        elif term.kind == "track":
            (self.recover if term.state == "N" else self.shunt)(term.name)
        elif term.kind == "point":
            self.throw({term.name: term.state})
            if not self.table.points[term.name].by_hand:
                self.throw({term.name: "C"})
        else:
            if term.kind == "mode":
                self.satisfy(self.table.modes[term.name].needs[term.state])
                self.states["lever", term.name] = term.state
            self.put(term.name, term.state, wait_s=0)

    def _tracks(self, tracks: tuple[str, ...], state: str, wait_s: int) -> None:
        self.steps.append(_move_tracks(tracks, state, wait_s))
        self.states |= {("track", track): state for track in tracks}


@cached
def _move_tracks(tracks: tuple[str, ...], state: str, wait_s: int) -> Step:
    if state == "N":
        words, at = phrase("recover {tracks}", " ".join(tracks)), names.UP
    else:
        words, at = phrase("shunt {tracks}", " ".join(tracks)), names.DOWN
    return Step(words, _track_actions(tracks, at), 1000 * wait_s)


def _track_actions(tracks: tuple[str, ...], at: str) -> tuple[Action, ...]:
    return tuple(Action(names.track_relay(track), at) for track in tracks)


@cached
def _throw(*throws: tuple[str, str, bool]) -> Step:
    words, actions = [], []
    for name, lie, by_hand in throws:
        if by_hand:
            words.append(phrase("point {point} by hand to {lie}", name, LIE_WORDS[lie]))
            actions.append(Action(names.point_machine(name), lie))
        else:
            words.append(phrase("point {point} lever to {lie}", name, LIE_WORDS[lie]))
            actions.append(Action(names.point_lever(name), lie))
    return Step(listed(words), tuple(actions), 1000 * SETTLE_S)


@cached
def _ask(request: Request) -> tuple[Step, ...]:
    lever, side, button = request
    words, over = phrase("lever {lever} to {side}", lever, side), Action(lever, side)
    if not button:
        return (Step(words, (over,), 1000 * SETTLE_S),)
    pressed, released = (Action(names.button(button), at) for at in (names.PRESSED, names.RELEASED))
    return (
        Step(listed((words, phrase("press {button}", button))), (over, pressed)),
        Step(phrase("let go of {button}", button), (released,), 1000 * SETTLE_S),
    )


@cached
def _restore(lever: str, wait_s: int) -> Step:
    return Step(phrase("lever {lever} to {side}", lever, "N"), (Action(lever, "N"),), 1000 * wait_s)
