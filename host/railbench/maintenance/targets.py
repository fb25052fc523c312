"""The boards that a maintainer works on, and the bank that each should hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

from railbench.boards import load_board
from railbench.provision.program import Program
from railbench.provision.sources import Files, application_files
from railbench.station import Keys, Station, TerminalSpec
from railbench.station.keys import uses_wifi
from railbench.terminal.records import side_records


@dataclass(frozen=True)
class Target:
    """One side of a terminal. `records` gives its constants, as for flashing."""

    spec: TerminalSpec
    side: str
    url: str
    key: bytes | None = field(repr=False)
    records: Callable[[], Files] = field(repr=False)
    pending_key: bytes | None = field(default=None, repr=False)
    """What it holds instead, if a change of its key has got that far."""

    def __str__(self) -> str:
        return f"{self.spec.name}.{self.side}"

    @property
    def uses_wifi(self) -> bool:
        return uses_wifi(load_board(self.spec.board), self.spec.links[self.side])

    def program(self, firmware: Files | None) -> Program:
        sources = _own_firmware() if firmware is None else firmware
        return Program("terminal", load_board(self.spec.board), sources | self.records())


@cache
def _own_firmware() -> Files:
    return application_files("terminal")


def station_targets(station: Station, keys: Keys) -> list[Target]:
    """Every side of a station. No bank holds Wi-Fi credentials, so a maintainer needs none."""
    targets = []
    for name, spec in station.terminals.items():
        key = keys.key_of(name)
        for side, url in spec.links.items():
            records = partial(side_records, station, spec, side, key, wifi=None)
            targets.append(Target(spec, side, url, key, records, keys.pending.get(name)))
    return targets
