"""The demo's station: a passing loop, whose relay circuits command emulated terminals."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tomllib import loads

from railbench.files.reading import choose
from railbench.interlock.design import Design
from railbench.interlock.field import station_text
from railbench.languages import phrase
from railbench.monitor.service import Monitor, watched_links
from railbench.monitor.settings import Settings
from railbench.resources import INTERLOCK_EXAMPLES
from railbench.station import Keys, Station
from railbench.web.console import Console
from railbench.web.equipment.panel import PanelWatch
from railbench.web.equipment.station import StationWatch
from railbench.web.equipment.thread import EquipmentThread, Steps
from railbench_hil.bench.emulated import Bench
from railbench_hil.scenarios.interlock.trains import Trains
from railbench_hil.scenarios.showing.fault_switches import FaultSwitches, Switch
from railbench_hil.scenarios.showing.pacing import PacedLinks
from railbench_hil.terminal.handles import Point, Signal, Terminal

_FIRST_ROUTES = ("1RA", "3R")
_BOOT_CYCLES = 100
_CYCLE_MS = 100
_WORN_LAMP_MA = 70


def run_station(console: Console, folder: Path, thread: EquipmentThread) -> Steps:
    design = Design.load(INTERLOCK_EXAMPLES / "small.toml")
    station = Station.model_validate(loads(station_text(design.table, 47100)))
    with Bench(record=False) as bench:
        bench.station(station)
        trains = Trains(bench, design.table)
        panel = PanelWatch(console.hub, design, (station, bench.logic), trains_by_hand=True)
        _open_for_traffic(bench, panel)

        def obey(line: str) -> None:
            verb, *names = line.split()
            if verb in ("occupy", "clear") and len(names) == 1:
                trains.put(choose(names[0], design.table.tracks, phrase("track")), verb == "occupy")
            else:
                panel.obey(line)

        console.work_panel = thread.remote(obey)
        console.clear_alarms = thread.remote(bench.logic.clear_alarms)
        FaultSwitches(console, thread, "station", _switches(bench, trains.start))

        station, settings = _on_the_lans(station, bench), Settings(format=1)
        links, database = PacedLinks(bench), folder / "monitor.sqlite"
        watched, clock_s = watched_links(station, settings), links.pace.clock_s
        with Monitor(station, Keys(), settings, database, links, clock_s=clock_s) as monitor:
            watch = StationWatch(
                console, station, database, monitor.reading, watched, bench.logic.view
            )
            while True:
                before_ms = bench.now_ms
                monitor.cycle()
                trains.move()
                panel.cycle(bench.now_ms - before_ms)
                watch.publish()
                for terminal in bench.terminals.values():
                    for history in terminal.traces().values():
                        del history.changes[:-1]
                yield


def _open_for_traffic(bench: Bench, panel: PanelWatch) -> None:
    """Boot the terminals and set the first routes, without waiting for the wall clock."""
    for _ in range(_BOOT_CYCLES):
        bench.run(ms=_CYCLE_MS)
        panel.cycle(_CYCLE_MS)
        if not panel.locked():
            break
    for route in _FIRST_ROUTES:
        panel.obey(f"set {route}")


def _on_the_lans(station: Station, bench: Bench) -> Station:
    """The station with the addresses that the bench gave its boards."""
    terminals = {
        name: terminal.spec.model_copy(
            update={side.name: "udp://{}:{}".format(*side.endpoint) for side in terminal.sides}
        )
        for name, terminal in bench.terminals.items()
    }
    return station.model_copy(update={"terminals": terminals})


def _switches(bench: Bench, run_a_train: Callable[[], None]) -> Iterator[Switch]:
    yield Switch("station", "", "train", "", run_a_train)
    for name in "AB":
        lan, logic = bench.lan(name), bench.logic.side(name)
        yield Switch("station", "", "lan_cut", name, lan.cut, lan.mend, f"LAN {name}")
        lose = partial(lan.drop, 0.3)
        yield Switch("station", "", "lan_lossy", name, lose, lan.mend, f"LAN {name}")
        yield Switch("station", "", "logic_off", name, logic.power_off, logic.power_on)
    for terminal in bench.terminals.values():
        yield from _switches_of(terminal, partial(bench.logic.clear_alarms, terminal.name))


def _switches_of(terminal: Terminal, retry: Callable[[], None]) -> Iterator[Switch]:
    switch = partial(Switch, "terminal", terminal.name)

    def then_retry(mend: Callable[..., None], *arguments: str) -> Callable[[], None]:
        def both() -> None:
            mend(*arguments)
            retry()

        return both

    if isinstance(terminal, Signal):
        for lamp in terminal.spec.lamps:
            mend, rivals = then_retry(terminal.mend_lamp, lamp), f"{terminal.name} {lamp}"
            wear = partial(terminal.set_lamp_current, lamp, _WORN_LAMP_MA)
            yield switch("lamp_broken", lamp, partial(terminal.break_lamp, lamp), mend, rivals)
            yield switch("lamp_worn", lamp, wear, mend, rivals)
    if isinstance(terminal, Point):
        yield switch("obstructed", "", terminal.obstruct, then_retry(terminal.clear_obstruction))
        yield switch(
            "undetected", "", terminal.break_detection, then_retry(terminal.mend_detection)
        )
    for side in terminal.sides:
        yield switch("side_off", side.name, side.power_off, side.power_on)
    yield switch("side_link_cut", "", terminal.cut_side_link, terminal.mend_side_link)
