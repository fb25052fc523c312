"""Runs the Station page's watches over real links, in real time."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from railbench.display.live import ticks
from railbench.interlock.design import Design
from railbench.languages import phrase
from railbench.links import Links
from railbench.logic import LiveLogic
from railbench.logic.polling import StatusPoller
from railbench.monitor.service import Monitor, watched_links
from railbench.monitor.settings import load_settings
from railbench.monitor.store.database import beside
from railbench.monitor.store.lock import is_monitored
from railbench.station import load_keys, load_station
from railbench.web.console import Console
from railbench.web.equipment.panel import PanelWatch
from railbench.web.equipment.station import StationWatch
from railbench.web.equipment.thread import EquipmentThread, Steps

_PANEL_TICK_S = 0.1


@contextmanager
def running(
    console: Console, path: Path | None, keys_file: Path | None, design: Design | None
) -> Iterator[None]:
    """Watch a station, and with a design be its logic unit. A design alone is simulated."""
    if path is None:
        assert design is not None
        with EquipmentThread(
            phrase("panel"), partial(_panel, console, PanelWatch(console.hub, design), None)
        ):
            yield
        return
    found, database = load_station(path), beside(path)
    keys, settings = load_keys(found, keys_file), load_settings(path)
    logic = LiveLogic(found, keys, alone=True) if design else None
    if logic:  # which then has the serial ports
        settings = settings.model_copy(update={"serial": False})
    watched, view = watched_links(found, settings), logic.view if logic else None

    def watch_station(_: EquipmentThread) -> Steps:
        watch = partial(StationWatch, console, found, database)
        with Links(watched, reopen=True) as links:
            # A monitor that runs already keeps its work, until it stops.
            poller = StatusPoller(found, keys, links, only=watched)
            beside_it = watch(poller.reading, watched, view)
            while is_monitored(database):
                poller.poll()
                beside_it.publish()
                yield
            with Monitor(found, keys, settings, database, links) as monitor:
                own = watch(monitor.reading, watched, view)
                while True:
                    monitor.cycle()
                    own.publish(monitored=monitor.storage_trouble is None)
                    yield

    with ExitStack() as threads:
        # Before anything is sent, this refuses a station that lacks what the table needs.
        panel = PanelWatch(console.hub, design, (found, logic)) if design and logic else None
        threads.enter_context(EquipmentThread("monitor", watch_station))
        if panel:
            threads.enter_context(
                EquipmentThread(phrase("panel"), partial(_panel, console, panel, logic))
            )
        yield


def _panel(
    console: Console, watch: PanelWatch, logic: LiveLogic | None, thread: EquipmentThread
) -> Steps:
    """Step the panel. The logic unit stops with it, so that no command outlives the circuits."""
    console.work_panel = thread.remote(watch.obey)
    with ExitStack() as running:
        if logic:
            console.clear_alarms = thread.remote(running.enter_context(logic).clear_alarms)
        counted_ms = 0
        for elapsed_s in ticks(None, _PANEL_TICK_S):
            watch.cycle(int(elapsed_s * 1000) - counted_ms)
            counted_ms = int(elapsed_s * 1000)
            yield
