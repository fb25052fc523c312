"""Finds track names that look mistyped."""

from collections import Counter
from collections.abc import Iterator

from railbench.interlock.table.model import Finding, Table
from railbench.languages import phrase

_LOOK_ALIKES = str.maketrans("OIｲﾛ", "0110")


def misspelt_tracks(table: Table) -> Iterator[Finding]:
    """Find each track that only one row names, and that is spelt much like a common one."""
    rows = {
        route.place: {*route.path, *(t.name for c in route.needs + route.approach for t in c.terms)}
        for route in table.routes.values()
    }
    rows |= {point.place: set(point.tracks) for point in table.points.values()}
    uses = Counter(name for names in rows.values() for name in names)
    common: dict[str, str] = {}
    for track in (each for each in table.tracks if uses[each] > 1):
        common |= dict.fromkeys((_shape(track), *_slips_of(track)), track)
    for place, names in rows.items():
        for track in (each for each in table.tracks if each in names and uses[each] == 1):
            if like := common.get(_shape(track)) or common.get(track.upper()):
                text = phrase(
                    "{place}: only this row names {track}. Is it meant to be {like}?",
                    place,
                    track,
                    like,
                )
                yield Finding("spelling", (), text)


def _shape(name: str) -> str:
    return name.upper().translate(_LOOK_ALIKES)


def _slips_of(name: str) -> Iterator[str]:
    """The name with two neighbouring characters swapped, or with one doubled."""
    name = name.upper()
    for place in range(len(name)):
        yield name[:place] + name[place : place + 2][::-1] + name[place + 2 :]
        yield name[: place + 1] + name[place:]
