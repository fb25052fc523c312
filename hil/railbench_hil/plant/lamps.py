"""A signal's lamps, each with a shunt in its return that both sides read."""

from railbench.station.terminals import names_in
from railbench_hil.plant.equipment import ZERO_MV, Equipment, History
from railbench_hil.scheduler import Island

LAMP_MA = 100
_MV_PER_MA = 10


class Lamps(Equipment):
    def __init__(self, island: Island, names: tuple[str, ...]) -> None:
        super().__init__(island)
        self.names = names
        # What each lamp takes when it has power: 0 if it is broken.
        self.draw_ma = [LAMP_MA] * len(names)
        # The channels that get power from somewhere else.
        self.false_feed = 0
        self.lit = History(island, frozenset[str]())

    def current_ma(self, channel: int) -> int:
        fed = channel < len(self.names) and (self.powered | self.false_feed) >> channel & 1
        return self.draw_ma[channel] if fed else 0

    def update(self) -> None:
        carrying = sum(1 << each for each in range(len(self.names)) if self.current_ma(each))
        self.lit.note(names_in(carrying, self.names))
        self.senses_changed()

    def sense_mv(self, channel: int) -> int:
        return ZERO_MV + _MV_PER_MA * self.current_ma(channel)
