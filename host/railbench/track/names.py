"""The circuit's types, sections, measuring points and readings. Light enough for any import."""

from typing import NamedTuple


class CircuitType(NamedTuple):
    description: str
    smet: bool
    bonds: bool
    ratio: int  # of the bonds' transformers; the relay picks up at this many volts
    capacitor: bool


TYPES = {
    1: CircuitType("SMET, impedance bonds", True, True, 1, False),
    2: CircuitType("SMET, no bonds", True, False, 1, False),
    3: CircuitType("commercial frequency, tertiary coil, capacitor", False, True, 17, True),
    4: CircuitType("commercial frequency, tertiary coil", False, True, 17, False),
    5: CircuitType("commercial frequency, secondary coil, capacitor", False, True, 1, True),
    6: CircuitType("commercial frequency, secondary coil", False, True, 1, False),
    7: CircuitType("commercial frequency, no bonds", False, False, 1, False),
}
OTHER_TYPE = 0  # a circuit outside the seven, which is known only by its own healthy readings

NONE = "none"  # the section and the mode of a healthy circuit
SECTIONS = ("send_room", "send_cable", "rail", "receive_cable", "receive_room")
MODES = ("short", "open")
CONDITIONS = ((NONE, NONE), *((section, mode) for section in SECTIONS for mode in MODES))
# Neither has a place or a resistance of its own, and either can drop the relay.
LOW_SUPPLY, WET_BALLAST = ("send_room", "low_supply"), ("rail", "wet_ballast")
CAUSES = (*CONDITIONS, LOW_SUPPLY, WET_BALLAST)  # all that the locator can name

POINTS = {"P1": "send room", "P2": "send bond", "P3": "receive bond", "P4": "receive room"}
# The voltage, then the current, at each point in turn.
READINGS = ("Vs", "Is", "ZVs", "ZIs", "ZVr", "ZIr", "Vr", "Ir")
UNITS = ("V", "A") * len(POINTS)
FULL_SCALE = (300.0, 50.0, 300.0, 60.0, 300.0, 60.0, 300.0, 50.0)
FLOOR = 0.1  # a meter shows less than this as 0
