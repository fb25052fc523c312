"""What a route still holds while its train is at each place on its way.

Place 0 is the berth, with the signal put back in the train's face. Place n is the way's nth track.
The train may be short enough to leave every track behind it clear, and may stand for any time.
"""

from railbench.interlock.table.model import Route, Term
from railbench.interlock.table.plan import Plan, Way
from railbench.interlock.table.rules import Rules


class PlacedRoute:
    """A route with its way in the plan, and the locks that it holds as its train moves on."""

    def __init__(self, rules: Rules, plan: Plan, route: Route, way: Way) -> None:
        self.rules, self.plan, self.row, self.way = rules, plan, route, way
        self.name, self.tracks = route.name, way.tracks
        self.places = [way.berth, *self.tracks]
        self.on_sight = route.on_sight
        self.stopping_s = route.stopping_s
        self.lies = _sure_lies(route)
        """The points that its signal needs, whatever else holds."""
        waited_for = [route]
        for each in waited_for:
            waited_for += (rules.table.routes[n] for n in rules.awaited_followers[each.name])
        self.proved = {track for each in waited_for for track in each.signal_tracks}
        """The tracks that its signal needs clear, or a signal that it waits for does."""
        self.crossed = [plan.crossings[link] for link in way.links if link in plan.crossings]
        """The links that cross its own, with no track between them."""
        self.relied_on = set(route.entry if self.on_sight else self.tracks)
        """The tracks that no other train may come onto ahead of this one."""
        self._first_stages = self._find_first_stages()

    def holds_stage(self, place: int, stage: int) -> bool:
        return stage >= self._first_stages[place]

    def holds_anything(self, place: int) -> bool:
        return self.holds_stage(place, len(self.row.sections))

    def holds_point(self, place: int, name: str) -> bool:
        point = self.rules.table.points[name]
        stage = self.rules.stage_holding(self.row, point.tracks)
        return point.by_hand or self.places[place] in point.tracks or self.holds_stage(place, stage)

    def last_place_before(self, point: str) -> int:
        """The last place from which the train has still to run over a point of its way."""
        within = [n for n, track in enumerate(self.places) if track in self.plan.sites[point]]
        behind = [n for n, link in enumerate(self.way.links) if point in dict(link.points)]
        return min(max(within + behind, default=0), len(self.tracks) - 1)

    def _find_first_stages(self) -> list[int]:
        """Each place's first locked stage. Sections are freed in order, once clear or by time."""
        sections, stages = self.row.sections, [0]
        for place, track in enumerate(self.tracks, 1):
            # Only on its last track is a train sure to have stopped when a time has run.
            enough_s = self.stopping_s if place == len(self.tracks) else float("inf")
            holding = (
                stage
                for stage, section in enumerate(sections, 1)
                if stage >= stages[-1]
                and track in section.tracks
                and not 0 < section.seconds < enough_s
            )
            stages.append(next(holding, len(sections) + 1))
        return stages


def _sure_lies(route: Route) -> dict[str, str]:
    lies = dict(route.points)
    for clause in route.needs:
        (term, *more), *alternatives = clause.options
        own = [Term("point", *lie) for lie in route.points.items()]
        counts = any(all(each in own for each in when) for when in clause.when)
        if term.kind == "point" and counts and not (more or alternatives):
            lies[term.name] = term.state
    return lies
