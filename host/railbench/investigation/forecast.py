"""What each possible fault would make a meter show, on a circuit of typical values."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from railbench.investigation import faults
from railbench.investigation.faults import Mode
from railbench.investigation.findings import Findings
from railbench.investigation.layout import QUANTITIES, Layout
from railbench.investigation.model import Chain, Defect, typical_part
from railbench.investigation.readings import Spot

_SIZES: dict[Mode, list[Defect]] = {
    "short": [Defect(siemens=1 / ohm) for ohm in (0.001, 0.01, 0.05, 0.2, 1)],
    "open": [Defect(ohm=ohm) for ohm in (1e5, 300, 30, 8, 2)],
    "other": [Defect(gain=gain) for gain in (1e-4, 0.1, 0.4)],
}
_DROPS_RELAY = 0.6  # of its healthy voltage
_TINY = 1e-12
_FAINT = 0.03  # ratios under this are alike
_SPREAD = 0.7  # of a forecast's logarithm about the truth


class Forecast:
    """Predicts readings for each scenario: a fault of one size. Arrays have a value for each."""

    def __init__(self, layout: Layout) -> None:
        parts = [typical_part(device) for device in layout.devices]
        self._usual = Chain(parts).magnitudes() + _TINY
        last = len(parts) - 1
        cases = [
            (faults.fault(device, mode), size._replace(device=device), rank == 0)
            for device, mode in faults.members(faults.possible(layout))
            for rank, size in enumerate(
                [Defect()] if (device, mode) == (last, "other") else _SIZES[mode]
            )
        ]
        self.faults = [fault for fault, _, _ in cases]
        defects = Defect._make(map(np.array, zip(*(defect for _, defect, _ in cases), strict=True)))
        self.devices = defects.device
        self._chain = Chain(parts, defects)
        at_relay = np.minimum(*(self._ratios(Spot(last, quantity)) for quantity in QUANTITIES))
        self._noticed = (at_relay <= _DROPS_RELAY) | [hardest for _, _, hardest in cases]

    def chances(self, findings: Findings) -> NDArray[np.float64]:
        """Each scenario's chance, by how well it matches the readings so far."""
        misfit = np.zeros(len(self.faults))
        for each in findings.judged:
            shown = self._ratios(each.spot)
            nearest = np.clip(shown, each.least, each.most)
            error = np.log((shown + _FAINT) / (nearest + _FAINT)) / _SPREAD
            misfit += np.log1p(error**2) * 2  # with long tails, for the circuit is not typical
        fitting = self._noticed & [bool(fault & findings.faults) for fault in self.faults]
        weights = fitting * np.exp(misfit[fitting].min() - misfit.clip(misfit[fitting].min()))
        return np.asarray(weights / weights.sum())

    def ratios(self, findings: Findings, spot: Spot) -> NDArray[np.float64]:
        """Each scenario's reading over the healthy one, held to those taken beyond its fault."""
        shown = self._ratios(spot)
        if spot.action == "none":
            for each in findings.judged:
                if each.spot.action == "none":
                    after = self.devices < min(spot.point, each.spot.point)
                    shown = np.where(after, np.clip(shown, each.least, each.most), shown)
        return shown

    def _ratios(self, spot: Spot) -> NDArray[np.float64]:
        place = spot.point, QUANTITIES.index(spot.quantity)
        return np.asarray(self._chain.magnitudes(spot.action, spot.at)[place] / self._usual[place])


@lru_cache(maxsize=8)
def forecast_for(layout: Layout) -> Forecast:
    return Forecast(layout)
