"""The brake contact network of docs/atc.md. It decides nothing: the boards work the relays."""

from collections.abc import Set
from typing import NamedTuple

# A relay is its channel and its name: (1, "service"), (2, "against 1"), (3, "trip").
Relay = tuple[int, str]

BANDS = ("band 30", "band 70", "band 110", "band 160", "band 210")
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
    return ("trip", "", *against) if channel == 3 else ("service", "emergency", *against, *BANDS)


def evaluate(energised: Set[Relay]) -> Wires:
    def voted_out(channel: int) -> bool:
        others = {1, 2, 3} - {channel}
        return all((other, f"against {channel}") in energised for other in others)

    def live(name: str) -> bool:
        first, second = (1, name) in energised, (2, name) in energised
        return (first and second) or (second and voted_out(1)) or (first and voted_out(2))

    fed = (3, "trip") not in energised or voted_out(3)
    brake = (
        "emergency" if not (fed and live("emergency")) else "none" if live("service") else "service"
    )
    rate_step = live("band 110") and 1 + live("band 160")
    return Wires(brake, int(rate_step), 1 + live("band 70") + live("band 110"))
