"""A made-up station of any size: yards in a row, each joined to the next through one throat."""

import tomllib
from itertools import pairwise, product
from typing import Any, NamedTuple

import tomli_w

_WIDTHS = (5, 10)  # tracks in a yard, by turns. So a throat has 100 routes.


class _Way(NamedTuple):
    """From a throat's neck to one track of a yard: the tracks, and the point in each."""

    berth: str
    tracks: list[str]
    lies: list[str]


def generated_station(throats: int) -> str:
    """A table as TOML, with a route each way between every track of a yard and of the next."""
    points: dict[str, Any] = {}
    routes: dict[str, dict[str, Any]] = {}
    layout = []
    for throat in range(throats):
        left, right = (_ladder(throat, throat + step, points) for step in (0, 1))
        layout.append(f"{left[0].tracks[0]} {right[0].tracks[0]}")
        for side, near, far in (("R", left, right), ("L", right, left)):
            for way in near:
                for pair, lie in zip(pairwise([*way.tracks, way.berth]), way.lies, strict=True):
                    layout.append(" ".join((*(pair[::-1] if side == "R" else pair), lie)))
            for (number, start), end in product(enumerate(near), far):
                routes[f"{throat + 1}{number:02}{side}{end.berth[:-1]}"] = _route(start, end)
    for route in routes.values():
        route["locks"] = [name for name, other in routes.items() if _meet(route, other)]
    station = {"format": 1, "name": f"{len(routes)} routes", "layout": [*dict.fromkeys(layout)]}
    return tomli_w.dumps(station | {"points": points, "routes": routes})


def generated_plan() -> str:
    """One throat as a plan, with a signal at each of its tracks: 100 routes, all in conflict."""
    station = tomllib.loads(generated_station(throats=1))
    signals = {
        name[:4]: {"kind": "home", "from": route["start"], "to": route["tracks"][0]}
        for name, route in station.pop("routes").items()
    }
    return tomli_w.dumps(station | {"signals": signals})


def _route(start: _Way, end: _Way) -> dict[str, Any]:
    path = start.tracks[::-1] + end.tracks
    return {
        "kind": "home",
        "button": end.berth[:-1],
        "start": start.berth,
        "end": end.berth,
        "points": start.lies + end.lies,
        "tracks": [*path, end.berth],
        "sections": [f"({track})" for track in path],
        "approach": start.berth,
        "release_s": 60,
    }


def _meet(route: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether two routes meet head on with no point to part them: on one way, or in one berth."""
    if route["end"] == other["end"]:
        return bool(route["tracks"][-2] != other["tracks"][-2])
    return bool((route["start"], route["end"]) == (other["end"], other["start"]))


def _ladder(throat: int, yard: int, points: dict[str, Any]) -> list[_Way]:
    width = _WIDTHS[yard % 2]
    names = [f"{throat + 1}{yard - throat}{number}" for number in range(width - 1)]
    points |= {name: {"tracks": f"{name}T"} for name in names}
    return [
        _Way(
            f"Y{yard}N{number}T",
            [f"{name}T" for name in names[: number + 1]],
            names[:number] + [f"({name})" for name in names[number : number + 1]],
        )
        for number in range(width)
    ]
