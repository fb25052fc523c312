"""A signal's lamps, each with a shunt in its return that both sides read."""

from itertools import compress

from railbench_hil.core.scheduler import Island
from railbench_hil.parts.equipment import ZERO_MV, Equipment, History

LAMP_MA = 100
MV_PER_MA = 10
_SHORTED_MA = 700


class Lamps(Equipment):
    has_coils = False

    def __init__(self, island: Island, names: tuple[str, ...]) -> None:
        super().__init__(island)
        self.names = names
        # What each lamp takes when it has power: 0 if it is broken.
        self.draw_ma = [LAMP_MA] * len(names)
        self.lit = History(island, frozenset[str]())

    def current_ma(self, channel: int) -> int:
        has_power = channel < len(self.names) and self.powered >> channel & 1
        return self.draw_ma[channel] if has_power and self._mode(channel) != "open" else 0

    def update(self) -> None:
        channels = range(len(self.names))
        shining = (self.current_ma(each) and not self._mode(each) for each in channels)
        self.lit.note(frozenset(compress(self.names, shining)))
        self.senses_changed()

    def sense_mv(self, channel: int) -> int:
        current_ma = self.current_ma(channel)
        # An earth before the shunt takes the current past it.
        if "low" in (self.faults.get(f"RETURN{channel}"), self.faults.get(f"SHUNT{channel}")):
            current_ma = 0
        elif current_ma and self._mode(channel) == "shorted":
            current_ma = _SHORTED_MA
        return ZERO_MV + MV_PER_MA * current_ma

    def passes_current(self, channel: int) -> bool:
        draws = channel < len(self.names) and self.draw_ma[channel] > 0
        return draws and self._mode(channel) != "open"

    def _mode(self, channel: int) -> str | None:
        return self.faults.get(f"lamp {self.names[channel]}")
