"""What the front end's wires and switches pass on, sound or with faults."""

from functools import cache

import numpy as np

from railbench.measurer import circuit
from railbench_hil.emulated.boards.analog import SUPPLY_MV
from railbench_hil.parts.equipment import conducts

# Stuck between the rails is hardest to tell near the bias.
_HELD_V = {"low": 0.0, "high": SUPPLY_MV / 1000, "between": circuit.BIAS_V + 0.1}
_OPEN_LOOP_GAIN = 1e6
_LEADS = {
    "V": ("PROBE", "PROBE_FEED"),
    "A": ("A_COIL", "A_FEED"),
    "B": ("B_COIL", "B_FEED"),
    "RETURN": ("CLAMP", "CLAMP_FEED"),
}
_LADDERS = {
    "V": circuit.VOLTAGE_LADDER_OHM,
    "A": circuit.COIL_LADDER_OHM,
    "B": circuit.COIL_LADDER_OHM,
}
_SHARES = {"V": circuit.VOLTAGE_PILOT_OHM, "I": circuit.COIL_PILOT_OHM}


class Netlist:
    """The state of the front end's wires and switches. A path is "V", "A", "B" or "RETURN"."""

    def __init__(self) -> None:
        # The mode of each failed pin, wire and switch.
        self.modes: dict[str, str] = {}

    def held_v(self, net: str) -> float | None:
        return _HELD_V.get(self.modes.get(net, ""))

    def level(self, net: str, driven: int) -> int:
        """The level of a select pin's net. An open one is pulled down."""
        return int(self.modes[net] == "high") if net in self.modes else driven

    def has_pilot(self, path: str | None = None) -> bool:
        """Whether the pilot is made at all or, given a path, comes through that path's sensor."""
        if "pilot divider" in self.modes:
            return False
        return path is None or (self.has_signal(path) and _LEADS[path][1] not in self.modes)

    def has_signal(self, path: str) -> bool:
        """Whether a path passes its signal. A coil's held lead saturates it, so passes nothing."""
        output, feed = _LEADS[path]
        if path == "V" and "open" in (self.modes.get("fuse 1"), self.modes.get("fuse 2")):
            return False
        feed_passes = feed not in self.modes or (
            path in ("V", "RETURN") and self.held_v(feed) is not None
        )
        return output not in self.modes and feed_passes

    def clamp_shift_v(self) -> float:
        """The DC that a held lead adds. The other paths have a capacitor against that."""
        output, feed = _LEADS["RETURN"]
        held_v = self.held_v(output if output in self.modes else feed)
        return 0 if held_v is None else held_v - circuit.BIAS_V

    def gain(self, path: str, selected: int) -> float:
        return _ladder_gain(_LADDERS[path], self._closed(f"{path} gain", selected, 4))

    def pilot_share(self, selector: str, selected: int) -> float:
        """How much of the sine wave "V pilot" or "I pilot" passes."""
        ohms = _SHARES[selector]
        closed = self._closed(f"{selector} pilot", selected, len(ohms))
        siemens = sum(1 / ohms[each] for each in closed)
        return siemens / (siemens + 1 / circuit.PILOT_LOAD_OHM)

    def shares_voltage(self, switch: int) -> bool:
        """Whether the shared pin has the voltage, and not the return current.

        The amplifier wins over the return current's capacitor, and charges it too if that is
        joined to the pin for good. With both contacts open, the other's charge stays.
        """
        switch = self.level("SWITCH", switch)
        normal = conducts(self.modes, "changeover NC", not switch)
        reverse = conducts(self.modes, "changeover NO", switch)
        if self.modes.get("changeover NO") == "shorted":
            return conducts(self.modes, "changeover NC", not self.level("SWITCH", 0))
        return normal or (not reverse and bool(switch))

    def resets(self, supply_share: float) -> bool:
        """Whether a supervisor holds the board in reset, with this share of the 3.3 V."""
        low = supply_share * SUPPLY_MV < 1000 * circuit.SUPERVISOR_V
        return any(conducts(self.modes, name, low) for name in circuit.SUPERVISORS)

    def _closed(self, name: str, selected: int, count: int) -> tuple[int, ...]:
        return tuple(n for n in range(count) if conducts(self.modes, f"{name} {n}", n == selected))


@cache
def _ladder_gain(rungs_ohm: tuple[float, ...], closed: tuple[int, ...]) -> float:
    """A ladder's gain, by the currents at each node: the four taps, the bias and the feedback."""
    if not closed:
        return _OPEN_LOOP_GAIN
    joins = [(n, n + 1, ohm) for n, ohm in enumerate(rungs_ohm)]
    joins += [(n, 5, circuit.TAP_OHM) for n in closed]
    siemens = np.zeros((6, 6))
    for one, other, ohm in joins:
        siemens[np.ix_((one, other), (one, other))] += np.array([[1, -1], [-1, 1]]) / ohm
    # The output is at 1 V, and the bias at 0.
    siemens[[0, 4]] = np.eye(6)[[0, 4]]
    return float(1 / np.linalg.solve(siemens, np.eye(6)[0])[5])
