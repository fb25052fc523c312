"""A row of devices as a chain of two-ports: the track circuit's model, for any make-up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench.investigation.layout import Device
from railbench.investigation.readings import Action
from railbench.track.twoport import TwoPort, line, series, shunt, solve_chain, transformer

_OPEN_OHM = 1e12
_LEAD_OHM = 0.01  # of the lead with which a pair is shorted
_TESTS = {"cut": series(_OPEN_OHM), "short": shunt(1 / _LEAD_OHM)}


class Part(NamedTuple):
    """A device's whole series impedance and shunt admittance, behind an ideal `ratio`:1."""

    ohm: complex = 0
    siemens: complex = 0
    ratio: float = 1
    active: bool = False


class Defect(NamedTuple):
    """What has changed, at the share `at` of one device. Each field may be an array."""

    device: Any = -1
    ohm: Any = 0.0
    siemens: Any = 0.0
    gain: Any = 1.0
    at: Any = 0.5


INTACT = Defect()


def typical_part(device: Device) -> Part:
    kind = device.kind
    share = device.length_m / 1000 if kind.per_km else 1
    ohm = kind.series_ohm * np.exp(1j * np.radians(kind.series_deg))
    siemens = np.exp(-1j * np.radians(kind.shunt_deg)) / kind.shunt_ohm if kind.shunt_ohm else 0
    return Part(ohm * share, siemens * share, active=kind.active)


class Chain:
    """Solves parts in a row. The first is fed with one volt, and the last is the load."""

    def __init__(self, parts: Sequence[Part], defect: Defect = INTACT) -> None:
        # A fault in the source follows its impedance, and one in the load comes before it.
        shares = [1.0, *[defect.at] * (len(parts) - 2), 0.0]
        self._ports = [
            _two_port(part, _flaw(defect, index), share)
            for index, (part, share) in enumerate(zip(parts, shares, strict=True))
        ]
        self._solved: dict[tuple[Action, int], NDArray[np.float32]] = {}

    def magnitudes(self, action: Action = "none", at: int = 0) -> NDArray[np.float32]:
        """Volts and amperes by point, then by quantity, then by defect. Point 0 is the feed."""
        if (action, at) not in self._solved:
            ports = list(self._ports)
            if action != "none":
                ports[at] = _TESTS[action] @ ports[at]
            phasors = solve_chain(1, ports, _OPEN_OHM)[:-1]
            self._solved[action, at] = np.abs(phasors).astype(np.float32)
        return self._solved[action, at]


def _flaw(defect: Defect, index: int) -> TwoPort:
    here = np.equal(defect.device, index)
    loss = 1 / np.where(here, defect.gain, 1)
    return TwoPort(loss, defect.ohm * here, defect.siemens * here, loss if index == 0 else 1)


def _two_port(part: Part, flaw: TwoPort, at: Any) -> TwoPort:
    if not part.active:
        near, far = (line(part.ohm * share, part.siemens * share) for share in (at, 1 - at))
        return transformer(part.ratio) @ near @ flaw @ far
    amplifier = shunt(part.siemens) @ TwoPort(a=part.ratio, d=0) @ series(part.ohm)
    return flaw @ amplifier if np.all(np.less(at, 0.5)) else amplifier @ flaw
