"""Tells the signaller why the field holds everything at stop."""

from collections.abc import Iterator

from railbench.logic import LiveLogic
from railbench.logic.diagnosis import why_silent
from railbench.station import Keys, Station

_PATIENCE_S = 2.0  # a terminal answers well within this, and a lost cycle is no news
_UNFIT = "it answers too late, or refuses its commands. `railbench drive` says which."


class FieldWatch:
    """Reports terminals that stop answering, and those that come back."""

    def __init__(self, station: Station, logic: LiveLogic, keys: Keys) -> None:
        self._specs, self._logic, self._keys = station.terminals, logic, keys
        self._heard_s: dict[str, float] = {}
        self._lost: set[str] = set()

    def notes(self, now_s: float) -> Iterator[str]:
        """Terminals that are lost or back; and at first, the inputs that are off."""
        for name, spec in self._specs.items():
            view = self._logic.view(name)
            if not view.failed:
                off = [each for each in spec.inputs if each not in view.inputs]
                if name in self._lost:
                    yield f"terminal {name}: answers."
                if name not in self._heard_s and spec.kind == "io" and off:
                    yield f"terminal {name}: off, so occupied or undetected: {', '.join(off)}."
                self._lost.discard(name)
                self._heard_s[name] = now_s
            elif name not in self._lost and now_s - self._heard_s.get(name, 0) > _PATIENCE_S:
                self._lost.add(name)
                keyed = self._keys.key_of(name) is not None
                cause = _UNFIT if view.sides else why_silent(spec, self._logic, keyed)
                yield f"terminal {name}: {cause}"
