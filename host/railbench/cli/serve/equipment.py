"""What the options of `railbench serve` ask to be run behind the pages."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from railbench.errors import InputError

if TYPE_CHECKING:
    from railbench.web.console import Console

_Part = AbstractContextManager[object]


class Equipment(NamedTuple):
    station: Path | None
    keys: Path | None
    table: Path | None
    netlist: Path | None
    layout: Path | None
    session: Path | None
    circuit_type: int | None
    hz: int | None
    kit: Path | None
    measurers: tuple[str | None, ...]
    atc: list[str]

    @property
    def is_named(self) -> bool:
        return any(self._replace(measurers=())) or any(self.measurers)

    @contextmanager
    def running(self, console: "Console") -> Iterator[None]:
        """Run it all. The station is last, so a server that fails to start commands nothing."""
        parts = [*self._track(console), *self._atc(console), *self._station(console)]
        with ExitStack() as running:
            for part in parts:
                running.enter_context(part)
            yield

    def _station(self, console: "Console") -> Iterator[_Part]:
        if self.keys and not self.station:
            raise InputError("--keys needs the station that the keys are for. Give --station too.")
        if self.layout and not self.table:
            raise InputError("--layout needs the table that it belongs to. Give --table too.")
        if self.netlist and not self.table:
            raise InputError("--netlist needs the table that it carries out. Give --table too.")
        if self.station or self.table:
            from railbench.cli.interlock.commands import refuse_unsafe
            from railbench.interlock.design import Design
            from railbench.web.equipment import real_station

            design = None
            if self.table:
                design = Design.load(self.table, self.netlist, layout=self.layout)
            if design and self.table and self.station:
                refuse_unsafe(design, self.table)
            yield real_station.running(console, self.station, self.keys, design)

    def _track(self, console: "Console") -> Iterator[_Part]:
        if not any((self.session, self.circuit_type, self.hz, self.kit, *self.measurers)):
            return
        from railbench.track.analyser.headings import heading_for
        from railbench.track.analyser.live import find_measurers
        from railbench.web.equipment import real_track

        # A session that `track gather` began knows its circuit, and any healthy readings.
        if self.session is None or not (self.session.exists() or (self.circuit_type and self.hz)):
            raise InputError("the Track page needs --session, --type and --hz. Give all three.")
        if self.session.resolve() == console.db.resolve():
            raise InputError(f"{self.session}: is the cases' database too. Name another file.")
        heading = heading_for(self.session, circuit_type=self.circuit_type, hz=self.hz)
        urls, identities = find_measurers(self.kit, None, self.measurers)
        yield real_track.running(console, self.session, heading, urls, identities)

    def _atc(self, console: "Console") -> Iterator[_Part]:
        if self.atc:
            from railbench.web.equipment import real_atc

            if len(self.atc) not in (1, 3) or len(set(self.atc)) < len(self.atc):
                raise InputError("give --atc once for one channel, or once for each of the three.")
            yield real_atc.running(console, self.atc)
