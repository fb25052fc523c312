"""The model of a track circuit (K9).

source - limiter - [send room] - P1 - cable - bond - P2 - rails - P3 - bond - cable - P4
       - [receive room] - relay

Each field is one value, or an array with a value for each of many circuits.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench.track.names import NONE, TYPES
from railbench.track.twoport import Phasors, TwoPort, line, series, shunt, solve_chain, transformer

_COPPER_OHM_MM2_KM = 35.5  # out and back
_CABLE_F_KM = 50e-9
_BOND_WINDING_OHM = 0.02
_BOND_QUALITY = 8  # its loss resistance over its reactance

_RATIO = np.array([0, *(kind.ratio for kind in TYPES.values())])
_HAS_BONDS = np.array([False, *(kind.bonds for kind in TYPES.values())])
_HAS_CAPACITOR = np.array([False, *(kind.capacitor for kind in TYPES.values())])


@dataclass(frozen=True)
class Circuit:
    """A circuit's values. The defaults are middling; `energised` gives it a source to match."""

    type: Any
    hz: Any = 50
    rail_m: Any = 600.0
    branch_m: Any = 0.0  # a turnout's other leg, which only adds leakage
    rail_ohm_km: Any = 0.2
    rail_mh_km: Any = 1.35
    leak_s_km: Any = 0.3
    send_cable_m: Any = 300.0
    send_cable_mm2: Any = 10.0
    receive_cable_m: Any = 300.0
    receive_cable_mm2: Any = 10.0
    limiter_ohm: Any = 1.2  # this and the relay's as seen from the rails
    relay_ohm: Any = 8.0
    relay_deg: Any = 45.0
    bond_mh: Any = 1.6
    tuning: Any = 0.7  # the share of the bond's magnetising current that its capacitor supplies
    source_v: Any = 1.0
    rail_uf_km: Any = 0.0  # stray capacitance between the rails

    @property
    def pickup_v(self) -> Any:
        return _RATIO[self.type]


@dataclass(frozen=True)
class Fault:
    """`ohm` across the pair (short) or in series (open), at the share `at` of the section."""

    section: Any = NONE
    mode: Any = NONE
    ohm: Any = 0.0
    at: Any = 0.5


@dataclass(frozen=True)
class Train:
    """Its axles as one shunt, at the share `at` of the rails from the sending end."""

    at: Any = 0.5
    shunt_ohm: Any = 0.06


HEALTHY = Fault()


class Solution(NamedTuple):
    points: tuple[Phasors, ...]  # P1 to P4
    relay_v: Any

    def magnitudes(self) -> NDArray[np.float64]:
        """The eight true readings along the last axis, in the order of `names.READINGS`."""
        return np.stack([np.abs(value) for point in self.points for value in point], axis=-1)


def solve(
    circuit: Circuit, fault: Fault = HEALTHY, train: Train | None = None, probe_ohm: float = np.inf
) -> Solution:
    """Solve the circuit. `probe_ohm` is a measurer's load, at each of the four points (K6)."""
    ratio = _RATIO[circuit.type]
    omega = 2 * np.pi * circuit.hz
    winding, core = _bond(circuit, omega)
    send_cable = _cable(circuit.send_cable_m, circuit.send_cable_mm2, omega, fault, "send_cable")
    receive_cable = _cable(
        circuit.receive_cable_m, circuit.receive_cable_mm2, omega, fault, "receive_cable"
    )
    chain: tuple[TwoPort, ...] = (
        series(circuit.limiter_ohm * ratio**2) @ _defect(fault, "send_room"),
        send_cable @ transformer(ratio) @ winding @ core,
        _rails(circuit, omega, fault, train),
        core @ winding @ transformer(1 / ratio) @ receive_cable,
        _defect(fault, "receive_room"),
    )
    if probe_ohm < np.inf:
        chain = (chain[0], *(shunt(1 / probe_ohm) @ part for part in chain[1:]))
    relay_ohm = circuit.relay_ohm * ratio**2 * np.exp(1j * np.radians(circuit.relay_deg))
    _, *points, relay = solve_chain(circuit.source_v, chain, relay_ohm)
    return Solution(tuple(points), np.abs(relay.volts))


def energised(circuit: Circuit, times_pickup: Any = 1.5) -> Circuit:
    """The circuit with the source that gives its healthy relay so many times its pick-up."""
    source_v = circuit.source_v * times_pickup * circuit.pickup_v / solve(circuit).relay_v
    return replace(circuit, source_v=source_v)


def _defect(fault: Fault, section: str) -> TwoPort:
    """The fault, for circuits that have it in this section, and a plain connection for others."""
    here = fault.section == section
    shorted = here & (fault.mode == "short")
    opened = here & (fault.mode == "open")
    return TwoPort(b=np.where(opened, fault.ohm, 0), c=1 / np.where(shorted, fault.ohm, np.inf))


def _bond(circuit: Circuit, omega: Any) -> tuple[TwoPort, TwoPort]:
    """Its series and shunt halves, which are plain connections where there is no bond."""
    fitted = _HAS_BONDS[circuit.type]
    susceptance = 1 / np.where(fitted, omega * circuit.bond_mh * 1e-3, np.inf)
    tuning = circuit.tuning * _HAS_CAPACITOR[circuit.type]
    core = shunt(susceptance * (1 / _BOND_QUALITY + 1j * (tuning - 1)))
    return series(_BOND_WINDING_OHM * fitted), core


def _cable(length_m: Any, mm2: Any, omega: Any, fault: Fault, section: str) -> TwoPort:
    ohm = _COPPER_OHM_MM2_KM / mm2 * length_m / 1000
    siemens = 1j * omega * _CABLE_F_KM * length_m / 1000
    before, after = (line(ohm * share, siemens * share) for share in (fault.at, 1 - fault.at))
    return before @ _defect(fault, section) @ after


def _rails(circuit: Circuit, omega: Any, fault: Fault, train: Train | None) -> TwoPort:
    ohm = (circuit.rail_ohm_km + 1j * omega * circuit.rail_mh_km * 1e-3) * circuit.rail_m / 1000
    siemens_km = circuit.leak_s_km + 1j * omega * circuit.rail_uf_km * 1e-6
    siemens = siemens_km * (circuit.rail_m + circuit.branch_m) / 1000

    def stretch(share: Any) -> TwoPort:
        return line(ohm * share, siemens * share)

    if train is None:
        return stretch(fault.at) @ _defect(fault, "rail") @ stretch(1 - fault.at)
    near, far = np.minimum(train.at, fault.at), np.maximum(train.at, fault.at)
    return (
        stretch(near)
        @ shunt((train.at <= fault.at) / train.shunt_ohm)
        @ stretch(fault.at - near)
        @ _defect(fault, "rail")
        @ stretch(far - fault.at)
        @ shunt((train.at > fault.at) / train.shunt_ohm)
        @ stretch(1 - far)
    )
