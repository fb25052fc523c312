"""The brake contact network of docs/atc.md. It decides nothing: the boards work the relays."""

from collections.abc import Set
from typing import NamedTuple

# A relay is its channel and its name: (1, "service"), (2, "against 1"), (3, "trip").
Relay = tuple[int, str]

_GLIMPSE_S = 0.0005

RELEASES = ("service", "emergency")
BANDS = ("band 30", "band 70", "band 110", "band 160", "band 210")
RETURN = "return"
# Channel 3's relays whose back contacts each wire passes.
_CUT_BY = {"service": ("trip", "service cut"), "emergency": ("trip",)}
# The brake controller's rates in km/h/s, by how many of the 110 and 160 band wires are live (A9).
_RATES_KMH_S = {
    "none": (0.0, 0.0, 0.0),
    "service": (2.50, 1.84, 1.40),
    "emergency": (3.58, 2.64, 2.00),
}


class Wires(NamedTuple):
    """What the train's brake controller makes of the wires."""

    brake: str
    rate_step: int
    spotting: int

    @property
    def decel_kmh_s(self) -> float:
        return _RATES_KMH_S[self.brake][self.rate_step]


def relays_of(channel: int) -> tuple[str, ...]:
    """In the order of the board file's `service`, `emergency`, `against` and `bands`."""
    against = tuple(f"against {other}" for other in (1, 2, 3) if other != channel)
    return ("trip", "service cut", *against) if channel == 3 else (*RELEASES, *against, *BANDS)


def live_wires(energised: Set[Relay]) -> set[str]:
    def voted_out(channel: int) -> bool:
        others = {1, 2, 3} - {channel}
        return all((other, f"against {channel}") in energised for other in others)

    def live(name: str) -> bool:
        first, second = (1, name) in energised, (2, name) in energised
        return (first and second) or (second and voted_out(1)) or (first and voted_out(2))

    def is_cut(name: str) -> bool:
        return any((3, each) in energised for each in _CUT_BY.get(name, ())) and not voted_out(3)

    return {name for name in (*RELEASES, *BANDS) if live(name) and not is_cut(name)}


class BrakeLoop:
    """The wires to the brake controller and their return, on a supply that is isolated."""

    def __init__(self) -> None:
        self.supplied = True
        # By wire or RETURN: "open", or "low" or "high" if it touches the car's body or battery.
        self.faults: dict[str, str] = {}
        # Whether the insulation monitor finds a leak, whatever the wires do.
        self.monitor_stuck: bool | None = None

    @property
    def alarmed(self) -> bool:
        leaks = any(mode != "open" for mode in self.faults.values())
        return leaks if self.monitor_stuck is None else self.monitor_stuck

    def carry(self, closed: set[str]) -> set[str]:
        """The wires that are live at the controller, given those whose contacts are closed."""
        live, back = set(closed) if self.supplied else set(), self.faults.get(RETURN)
        for mode in ("low", "high") if self.faults else ():
            joined = {name for name, each in self.faults.items() if each == mode}
            if RETURN in joined:
                live -= joined
            elif live & joined or (mode, back) == ("high", "low"):
                live |= joined
        return set() if back == "open" else {it for it in live if self.faults.get(it) != "open"}


def read_wires(live: Set[str]) -> Wires:
    brake = "emergency" if "emergency" not in live else "none" if "service" in live else "service"
    rate_step = 1 + ("band 160" in live) if "band 110" in live else 0
    return Wires(brake, rate_step, 1 + ("band 70" in live) + ("band 110" in live))


class WireHistory(list[tuple[float, Wires]]):
    """Each change of the wires that lasted, with its time in seconds."""

    def __init__(self) -> None:
        super().__init__([(0.0, read_wires(set()))])

    def note(self, time_s: float, live: Set[str]) -> None:
        # Pins change one after another, which no relay could follow.
        if len(self) > 1 and time_s - self[-1][0] < _GLIMPSE_S:
            del self[-1]
        if (wires := read_wires(live)) != self[-1][1]:
            self.append((time_s, wires))
