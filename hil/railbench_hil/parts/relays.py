"""General I/O: a relay on each output, and a contact on each input."""

from railbench.station.terminals import names_in
from railbench_hil.core.scheduler import Island
from railbench_hil.parts.equipment import ZERO_MV, Equipment, History

_CLOSED_MV = 1300


class Relays(Equipment):
    # The LED in each return.
    closed_mv = 1850

    def __init__(
        self, island: Island, outputs: tuple[str, ...], inputs: tuple[str, ...] = ()
    ) -> None:
        super().__init__(island)
        # The input contacts that are closed, as a mask.
        self.closed = 0
        self.energised = History(island, frozenset[str]())
        self.inputs = History(island, frozenset[str]())
        self._outputs = outputs
        self._inputs = inputs

    def update(self) -> None:
        self.energised.note(names_in(self.powered, self._outputs))
        self.inputs.note(names_in(self.closed, self._inputs))
        self.senses_changed()

    def sense_mv(self, channel: int) -> int:
        return _CLOSED_MV if self.closed >> channel & 1 else ZERO_MV
