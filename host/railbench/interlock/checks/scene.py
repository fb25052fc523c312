"""Writes down an inspector's steps, and keeps track of what the table says they lead to."""

from collections.abc import Iterable
from itertools import combinations

from railbench.interlock import names
from railbench.interlock.checks.steps import (
    FLICKER_MS,
    SETTLE_S,
    Action,
    Item,
    Sight,
    Step,
    lock_is,
)
from railbench.interlock.table.model import OTHER, Clause, Options, Request, Route, Term
from railbench.interlock.table.rules import Rules

_LIES = {"N": "normal", "R": "reverse", "C": "centre"}


class Scene:
    def __init__(self, rules: Rules) -> None:
        self.rules, self.table = rules, rules.table
        self.steps: list[Step] = []
        self.states: dict[tuple[str, str], str] = {}
        self._standing: dict[str, Route] = {}

    def item(self, checklist: str, title: str, *routes: Route) -> Item:
        return Item(checklist, title, tuple(route.name for route in routes), self.steps)

    def do(self, words: str, *actions: Action, wait_s: int = SETTLE_S) -> None:
        self.steps.append(Step(words, actions, 1000 * wait_s))

    def wait(self, seconds: int) -> None:
        self.do(f"wait {seconds} s", wait_s=seconds)

    def see(self, *sights: Sight) -> None:
        self.steps[-1] = self.steps[-1]._replace(sights=self.steps[-1].sights + sights)

    def see_locks(self, route: Route, released: int, every: bool = False) -> None:
        """The first `released` stages are free. Each waits for the last, so two tell enough."""
        for stage in range(len(route.sections) + 1):
            if every or stage in (released - 1, released):
                self.see(lock_is(route, stage, stage < released))

    def holds(self, term: Term) -> bool:
        rest = "C" if term.kind == "lever" else "N"
        if term.kind == "mode":
            rest = next(iter(self.table.modes[term.name].needs))
        return self.states.get(term[:2], rest) == term.state

    def any_holds(self, options: Options) -> bool:
        return any(all(map(self.holds, option)) for option in options)

    def satisfies(self, clause: Clause) -> bool:
        return self.any_holds(clause.options) or bool(
            clause.when and not self.any_holds(clause.when)
        )

    @property
    def routes(self) -> list[Route]:
        """Those that have been set."""
        return [self.table.routes[name] for kind, name in self.states if kind == "route"]

    def is_possible(self) -> bool:
        """Whether the table lets every route that was set or prepared stand, as things are."""
        standing = self._standing.values()
        return (
            all(self.satisfies(c) for each in standing for c in each.needs + each.controls)
            and all(self.holds(Term("point", *lie)) for r in standing for lie in r.points.items())
            and not any(self.rules.apart(a, b) for a, b in combinations(standing, 2))
        )

    def hold(self, relay: str, position: str) -> None:
        self.do(f"hold {relay} {position}", Action(relay, position, hold=True), wait_s=0)

    def contrary(self, term: Term) -> Term:
        mode = self.table.modes[term.name] if term.kind in ("mode", "lever") else None
        return term._replace(state=mode.other(term.state) if mode else OTHER[term.state])

    def shunt(self, *tracks: str, wait_s: int = 0) -> None:
        self._tracks("shunt", tracks, "R", wait_s)

    def recover(self, *tracks: str, wait_s: int = SETTLE_S) -> None:
        self._tracks("recover", tracks, "N", wait_s)

    def flicker(self, *tracks: str) -> None:
        for words, at, wait_ms in (
            ("clear for one cycle", names.UP, FLICKER_MS),
            ("shunted again", names.DOWN, 0),
        ):
            actions = tuple(Action(names.track_relay(track), at) for track in tracks)
            self.steps.append(Step(f"{' '.join(tracks)} {words}", actions, wait_ms))

    def throw(self, lies: dict[str, str]) -> None:
        """Work point levers, or a hand-worked point itself."""
        by_hand = {name for name in lies if self.table.points[name].by_hand}
        levers = {n: (names.point_machine if n in by_hand else names.point_lever)(n) for n in lies}
        words = ", ".join(
            f"point {name} {'by hand' if name in by_hand else 'lever'} to {_LIES[lie]}"
            for name, lie in lies.items()
        )
        self.do(words, *(Action(levers[name], lie) for name, lie in lies.items()))

    def ask(self, route: Route, request: Request | None = None) -> None:
        """Work the route's lever and button, whether or not that will set it."""
        lever, side, button = request or route.request
        words = f"lever {lever} to {side}"
        if button:
            pressed = Action(names.button(button), names.PRESSED)
            self.do(f"{words}, press {button}", Action(lever, side), pressed, wait_s=0)
            self.do(f"let go of {button}", pressed._replace(position=names.RELEASED))
        else:
            self.do(words, Action(lever, side))

    def restore(self, route: Route, wait_s: int = 0) -> None:
        self.do(
            f"lever {route.request.lever} to N", Action(route.request.lever, "N"), wait_s=wait_s
        )

    def restore_all(self) -> None:
        for route in self.routes:
            self.restore(route)
            del self.states["route", route.name]
        self._standing.clear()

    def prepare(self, route: Route) -> None:
        """Bring about what the route needs besides its own points."""
        going = [route]
        for each in going:
            led = (self.table.routes[name] for name in self.rules.followers[each.name])
            going += [follower for follower in led if follower not in going]
        for name, lie in (lie for each in going for lie in each.points.items()):
            if not self.holds(Term("point", name, lie)):
                self.satisfy(self.table.points[name].needs)
        for each in going:
            self._standing[each.name] = each
            self.states |= {
                ("point", name): lie
                for name, lie in each.points.items()
                if not self.table.points[name].by_hand
            }
        for each in going:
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
        for each in self.rules.company[route.name]:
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
            rivals = self.rules.any_apart([*standing], self.rules.company[route.name])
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
            self.do(f"{term.name} to {term.state}", Action(term.name, term.state), wait_s=0)

    def _tracks(self, verb: str, tracks: tuple[str, ...], state: str, wait_s: int) -> None:
        at = names.UP if state == "N" else names.DOWN
        actions = [Action(names.track_relay(track), at) for track in tracks]
        self.do(f"{verb} {' '.join(tracks)}", *actions, wait_s=wait_s)
        self.states |= {("track", track): state for track in tracks}
