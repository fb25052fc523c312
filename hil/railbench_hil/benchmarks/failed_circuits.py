"""Failed track circuits of random make-up, and the staff who read meters on them.

The engine learns the kinds of device, their rough lengths, and old inspection readings. The values
here are drawn without a look at the catalogue's, and have turns ratios, which it lacks.
"""

import cmath
import math
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from railbench.investigation.catalogue import Catalogue, Family, Kind
from railbench.investigation.faults import Mode
from railbench.investigation.layout import QUANTITIES, Device, Layout
from railbench.investigation.model import Chain, Defect, Part
from railbench.investigation.readings import Reading, Spot
from railbench.track.draws import DROP_AWAY, METER_ERROR

_ROOM = ("fuse", "switch", "terminal", "terminal", "arrester", "transformer", "cable")
_TRACK = ("jumper", "joint", "rail")
_FAMILIES: tuple[Family, ...] = ("commercial", "smet", "mtd")
_WORKING_MARGIN = (1.2, 2)  # the healthy relay's voltage over its pick-up


class Conditions(NamedTuple):
    """How far a simulated case departs from the ideal. Each number is a largest share."""

    meter_error: float = METER_ERROR  # in the inspection too
    supply_drift: float = 0.05  # since the inspection
    leakage_drift: float = 0.2
    uninspected: float = 0.0  # the share of healthy values that are missing
    currents: bool = True  # whether any current was inspected


USUAL = Conditions()


@dataclass
class FailedCircuit:
    """A simulated track circuit with one failed device, on which readings can be taken."""

    layout: Layout
    healthy: dict[Spot, float]
    device: int
    mode: Mode
    chain: Chain
    source_v: float
    meter: "Meter"

    def read(self, spot: Spot) -> Reading:
        values = self.chain.magnitudes(spot.action, spot.at)
        exact = self.source_v * float(values[spot.point, QUANTITIES.index(spot.quantity)])
        start = self.layout.stage_start(spot.point)
        if self.device < start and self.layout.devices[start].kind.group == "receiver":
            exact = 0  # a receiver's output is all or nothing
        return self.meter.read(spot, exact)


class Meter(NamedTuple):
    random: Random
    error: float
    floor: float

    def read(self, spot: Spot, exact: float) -> Reading:
        shown = round(exact * self.random.uniform(1 - self.error, 1 + self.error), 2)
        return Reading(spot, shown, 0.01) if shown >= self.floor else Reading(spot, 0, self.floor)


def draw_failure(
    random: Random, catalogue: Catalogue, count: int, conditions: Conditions = USUAL
) -> FailedCircuit:
    """A circuit of `count` devices, of which any one is as likely to have failed."""
    while True:
        layout = _draw_layout(random, catalogue, count)
        parts = _draw_parts(random, layout)
        usual = Chain(parts).magnitudes().astype(float)
        rails = max(point for point in layout.points if layout.on_track(point))
        source_v = random.uniform(1.2, 4) / usual[rails, 0]
        if (source_v * usual[1:].max(axis=0) <= (300, 60)).all():
            break
    meter = Meter(random, conditions.meter_error, random.choice((0.01, 0.1)))
    healthy = {}
    for point in layout.points:
        for index, quantity in enumerate(QUANTITIES[: 1 + conditions.currents]):
            spot, value, _ = meter.read(Spot(point, quantity), source_v * usual[point, index])
            # A value of a few digits' worth is not written down.
            if value >= 0.1 and random.random() >= conditions.uninspected:
                healthy[spot] = value
    wetter, supply = (
        (1 + drift) ** random.uniform(-1, 1)
        for drift in (conditions.leakage_drift, conditions.supply_drift)
    )
    today = [
        part._replace(siemens=part.siemens * wetter) if device.kind.group == "rail" else part
        for part, device in zip(parts, layout.devices, strict=True)
    ]
    device, drops_at = random.randrange(count), DROP_AWAY / random.uniform(*_WORKING_MARGIN)
    while True:
        mode, defect = _draw_defect(random, layout, device, usual[max(device, 1)], parts)
        chain = Chain(today, defect)
        # The share of its voltage, or its current, that the relay still gets.
        left = float(min(chain.magnitudes()[-1] / usual[-1])) * supply
        if left <= drops_at or (device, mode) == (count - 1, "other"):
            return FailedCircuit(layout, healthy, device, mode, chain, source_v * supply, meter)


def _draw_layout(random: Random, catalogue: Catalogue, count: int) -> Layout:
    family = random.choice(_FAMILIES)
    electronic = family != "commercial"
    bonds = ["bond"] * (random.random() < 0.7)
    send, track, receive = [random.choice(("resistor", "reactor")), "cable"], ["rail"], ["cable"]
    head = ["source", *["sender"] * electronic]
    tail = random.choice((["receiver"], ["receiver", "relay"])) if electronic else ["relay"]
    tuned = random.random() < 0.4
    if tuned:
        random.choice((send, receive)).append(random.choice(("capacitor", "capacitor", "filter")))
    while len(head + send + bonds + track + bonds + receive + tail) < count:
        place = random.choice((send, send, track, receive, receive))
        extras = (*_ROOM, "resistor", *["capacitor"] * tuned)
        place.append(random.choice(_TRACK if place is track else extras))
    for place in (send, track, receive):
        random.shuffle(place)
    devices = []
    for index, group in enumerate(head + send + bonds + track + bonds + receive + tail):
        kinds = [
            kind
            for kind in catalogue.values()
            if kind.group == group
            and family in kind.families
            and (tuned or not kind.may_resonate)
            and (index or not kind.active)
            and (group not in ("resistor", "reactor") or kind.limits_current)
        ]
        kind = random.choice(kinds)
        devices.append(Device(kind, round(kind.length_m * _spread(random, 0.2, 3))))
    return Layout(family, tuple(devices))


def _draw_parts(random: Random, layout: Layout) -> list[Part]:
    """Draws the devices' values as seen from the rails, then puts them behind turns ratios."""
    rails = next(i for i, device in enumerate(layout.devices) if device.kind.group == "rail")
    bond_ratio = random.choice((1, 17))
    ratios = []
    for index, device in enumerate(layout.devices):
        turns = {"bond": bond_ratio, "transformer": random.choice((1, 1, 2))}
        ratios.append(turns.get(device.kind.group, 1) ** (1 if index < rails else -1))
    level, parts = math.prod(ratios[:rails]), []
    for device, ratio in zip(layout.devices, ratios, strict=True):
        level /= ratio
        ohm, siemens = _draw_values(
            random, device.kind, device.length_m * _spread(random, 0.8, 1.2)
        )
        scale = 1 if device.kind.group == "cable" else level**2
        parts.append(Part(ohm * scale, siemens / scale, ratio, device.kind.active))
    return parts


def _draw_values(random: Random, kind: Kind, length_m: float) -> tuple[complex, complex]:
    """The series impedance, and the shunt admittance."""

    def ohm(least: float, most: float, from_deg: float = 0, to_deg: float = 0) -> complex:
        angle = math.radians(random.uniform(from_deg, to_deg))
        return cmath.rect(_spread(random, least, most), angle)

    km, omega = length_m / 1000, 2 * math.pi * random.choice((50, 60))
    if kind.active:
        return ohm(0.03, 0.5), 1 / ohm(4, 30, 0, 40)
    match kind.group:
        case "source":
            return ohm(0.005, 0.2, 0, 60), 0
        case "resistor":
            return ohm(0.3, 3), 0
        case "reactor":
            return ohm(0.3, 3, 70, 87), 0
        case "transformer":
            return ohm(0.01, 0.2, 10, 60), 1 / ohm(15, 300, 60, 85)
        case "capacitor" if kind.series_ohm:
            return ohm(0.3, 3, -89, -45), 0
        case "capacitor":
            return 0, 1 / ohm(0.55, 20, -89, -85)
        case "filter":
            return ohm(0.1, 2, -60, 60), 1 / ohm(5, 100, -80, 0)
        case "cable":
            return 35.5 / random.choice((1.25, 2, 10, 30)) * km, 1j * omega * 50e-9 * km
        case "bond":
            tuning = random.uniform(0.5, 0.9) * kind.tuned
            return 0.02, (1 / 8 + 1j * (tuning - 1)) / (omega * random.uniform(1.1e-3, 2.1e-3))
        case "rail":
            ohm_km = random.uniform(0.1, 0.3) + 1j * omega * random.uniform(1.2e-3, 1.5e-3)
            return ohm_km * km, random.choice((0.01, 0.3, 0.7)) * km
        case "relay":
            return 0, 1 / ohm(4, 12, 20, 65)
        case "arrester" | "joint":
            return 0, 1 / ohm(200, 1e6)
    return ohm(0.001, 0.05), 0


def _draw_defect(
    random: Random, layout: Layout, device: int, usual: np.ndarray, parts: list[Part]
) -> tuple[Mode, Defect]:
    """Draws a device's failure. Half the shorts and opens are partial: near the impedance there."""
    kind, last = layout.devices[device].kind, len(parts) - 1
    modes: list[Mode] = ["short", "open"]
    if kind.active or device in (0, last):
        modes.append("other")
    mode, at = random.choice(modes), random.uniform(0.02, 0.98)
    if mode == "other":
        gain = 1 if device == last else random.choice((1e-6, random.uniform(0.05, 0.6)))
        return mode, Defect(device, gain=gain, at=1)
    severity = _spread(random, *random.choice(((1, 30), (30, 1e5))))
    here_ohm = usual[0] / usual[1]
    if mode == "short":
        return mode, Defect(device, siemens=severity / here_ohm, at=at)
    return mode, Defect(device, ohm=severity * here_ohm, at=at)


def _spread(random: Random, least: float, most: float) -> float:
    return math.exp(random.uniform(math.log(least), math.log(most)))
