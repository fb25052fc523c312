"""The boards that a maintainer works on, and the bank that each should hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

from railbench.boards import load_board
from railbench.provision.program import Program
from railbench.provision.recipe import side_records
from railbench.provision.sources import Files, application_files
from railbench.station import Keys, Station, TerminalSpec


@dataclass(frozen=True)
class Target:
    """One side of a terminal. `records` gives its constants and secrets, as for flashing."""

    spec: TerminalSpec
    side: str
    url: str
    key: bytes | None = field(repr=False)
    records: Callable[[], Files] = field(repr=False)

    def __str__(self) -> str:
        return f"{self.spec.name}.{self.side}"

    def program(self, firmware: Files | None) -> Program:
        sources = _own_firmware() if firmware is None else firmware
        return Program("terminal", load_board(self.spec.board), sources | self.records())


@cache
def _own_firmware() -> Files:
    return application_files("terminal")


def station_targets(station: Station, keys: Keys) -> list[Target]:
    return [
        Target(spec, side, url, keys.key_of(name), partial(side_records, station, spec, side, keys))
        for name, spec in station.terminals.items()
        for side, url in spec.links.items()
    ]
