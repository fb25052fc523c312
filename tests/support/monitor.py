"""The monitor in bench time, on the bench's LANs, against the real firmware."""

import math
import time
from contextlib import ExitStack

from railbench.links import Arrival
from railbench.monitor.service import Monitor
from railbench.monitor.settings import Settings
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import list_alarms
from railbench.station import Keys, Station
from railbench.station.urls import udp_address
from tests.support.peers.links import wait_for

START_S = 2_000_000_000


class BenchLinks:
    """A transport in which waiting runs the bench."""

    lost = {}
    least_wait_ms = 0

    def __init__(self, bench):
        self._bench = bench
        self._sockets = {bench.lan(name).prefix: bench.lan(name).socket() for name in "AB"}

    def send(self, url, frame, end="A"):
        endpoint = udp_address(url)
        self._sockets[endpoint[0].rsplit(".", 2)[0]].send(frame, endpoint)

    def receive(self, timeout_s):
        self._bench.run(ms=max(math.ceil(timeout_s * 1000), self.least_wait_ms))
        arrivals = []
        for socket in self._sockets.values():
            arrivals += [Arrival(_url(each.source), each.data, "A") for each in socket.received]
            socket.received.clear()
        return arrivals


class Room:
    """An equipment room: its monitor watches the terminals that the bench has at `start`."""

    def __init__(self, bench, database):
        self.bench, self.database = bench, database
        self.events = []
        self.clock_ahead_s = 0
        self._running = ExitStack()

    def start(self, without=(), **settings):
        self.stop()
        bench = self.bench
        specs = {
            name: terminal.spec.model_copy(
                update={side.name: _url(side.endpoint) for side in terminal.sides}
            )
            for name, terminal in bench.terminals.items()
            if name not in without
        }
        monitor = Monitor(
            Station.model_construct(format=1, terminals=specs),
            Keys(
                terminals={
                    name: each.key.hex() for name, each in bench.terminals.items() if each.key
                }
            ),
            Settings(format=1, **settings),
            self.database,
            BenchLinks(bench),
            clock_s=lambda: bench.now_us / 1e6,
            time_of_day_s=lambda: START_S + self.clock_ahead_s + bench.now_us / 1e6,
        )
        self.monitor = self._running.enter_context(monitor)

    def stop(self):
        self._running.close()

    def run(self, seconds):
        """Returns the alarms that stand afterwards, as the database has them."""
        for _ in range(round(seconds * 5)):
            self.events += self.monitor.cycle()
        return {_title(alarm) for alarm in self.alarms() if not alarm["cleared"]}

    def run_until(self, condition):
        """For what happens in real time, outside the bench."""

        def holds():
            time.sleep(0.05)
            self.run(0.2)
            return condition()

        wait_for(holds)

    def alarms(self):
        with opened(self.database) as database:
            return list_alarms(database, everything=True)

    def ever_raised(self):
        return [_title(alarm) for alarm in self.alarms()]


def _title(alarm):
    return f"{alarm['source']} {alarm['kind']} {alarm['part']}".strip()


def _url(endpoint):
    return f"udp://{endpoint[0]}:{endpoint[1]}"
