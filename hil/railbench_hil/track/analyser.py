"""The host's track circuit analyser, run in bench time on LAN A."""

from pathlib import Path
from random import Random

from railbench.track.analyser import Analyser, Heading, Identity, Session
from railbench.track.analyser.report import Report, report
from railbench.track.analyser.timeline import Timeline
from railbench.track.locator import Verdict
from railbench_hil.core.errors import BenchError
from railbench_hil.core.scheduler import Scheduler
from railbench_hil.emulated.lans.lan import Datagram, Lan
from railbench_hil.track.circuit import TrackCircuit

_POLL_US = 50_000
_PORT = 47100


class BenchAnalyser:
    """An analyser on the bench. Its clock is bench time, so its sessions are dated 1970."""

    def __init__(
        self, path: Path, track: TrackCircuit, lan: Lan, scheduler: Scheduler, seed: str
    ) -> None:
        self._path, self._measurers = path, track.measurers
        self._heading = Heading(path.stem, track.circuit.type, track.circuit.hz)
        self._lan, self._scheduler, self._random = lan, scheduler, Random(seed)
        self._points = {measurer.endpoint: point for point, measurer in track.measurers.items()}
        self._endpoint = (lan.lease(), _PORT)
        self._running: Analyser | None = None
        lan.attach_host(self._endpoint[0], self._receive)
        self.start()

    @property
    def session(self) -> Session:
        return self._core().session

    @property
    def timeline(self) -> Timeline:
        return self._core().timeline

    def report(self) -> Report:
        """What `railbench track show --json` gives."""
        return report(self.session, self.timeline)

    def verdict(self) -> Verdict | None:
        found = self.report()["verdict"]
        return found and Verdict(*(found[name] for name in Verdict._fields))

    def start(self) -> None:
        """Start the analyser again. It knows only what the session's file holds."""
        if self._running is None:
            identities = {p: Identity(m.spec.id, m.key) for p, m in self._measurers.items()}
            self._running = Analyser(Session(self._path, self._heading), identities, self._random)
            self._poll(self._running)

    def kill(self) -> None:
        """Stop the analyser as a crash would, losing what it had not committed."""
        if self._running is not None:
            self._running.session.close()
            self._running = None

    def _core(self) -> Analyser:
        if self._running is None:
            raise BenchError("the analyser is not running. Start it, or open its session's file.")
        return self._running

    def _poll(self, core: Analyser) -> None:
        if core is self._running:
            now_us = self._scheduler.now_us
            for point, frame in core.requests(now_us / 1000):
                self._lan.send(now_us, self._endpoint, self._measurers[point].endpoint, frame)
            self._scheduler.barriers.call_at(now_us + _POLL_US, self._poll, core)

    def _receive(self, datagram: Datagram) -> None:
        if self._running and datagram.source in self._points:
            point = self._points[datagram.source]
            self._running.receive(point, datagram.data, datagram.time_us / 1000)
