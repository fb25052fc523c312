"""The demo's track circuit, with four emulated measurers on it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from railbench.track.analyser import Analyser, Heading, Identity, Session
from railbench.track.analyser.live import LiveAnalyser
from railbench.track.names import MODES, SECTIONS
from railbench.web.console import Console
from railbench.web.equipment.thread import EquipmentThread, Steps
from railbench.web.equipment.track import TrackWatch
from railbench_hil.bench.emulated import Bench
from railbench_hil.scenarios.showing.fault_switches import FaultSwitches, Switch
from railbench_hil.scenarios.showing.pacing import PacedLinks
from railbench_hil.track.circuit import TrackCircuit

_TYPE = 5
_RETURN_CURRENT_A = 500
_TRAIN_S = 10


def run_track(console: Console, folder: Path, thread: EquipmentThread) -> Steps:
    with Bench(record=False) as bench:
        bench.logic.power_off()
        track = bench.track_circuit(_TYPE, rail_m=800)
        track.set_return_current(_RETURN_CURRENT_A)
        FaultSwitches(console, thread, "track", _switches(bench, track))
        measurers, links = track.measurers.items(), PacedLinks(bench)
        urls = {point: "udp://{}:{}".format(*each.endpoint) for point, each in measurers}
        identities = {point: Identity(each.spec.id, each.key) for point, each in measurers}
        with Session(folder / "track.db", Heading("101T", _TYPE, track.circuit.hz)) as session:
            analyser = Analyser(session, identities)
            live = LiveAnalyser(analyser, links, urls, links.pace.clock_s)
            yield from TrackWatch(console, analyser, live).steps()


def _switches(bench: Bench, track: TrackCircuit) -> Iterator[Switch]:
    for section in SECTIONS:
        for mode in MODES:
            fail = partial(track.fail, section, mode)
            yield Switch(section, "", mode, "", fail, track.mend, rivals="the circuit")
    for point, measurer in track.measurers.items():
        board = measurer.board
        yield Switch("measurers", "", "off", point, board.power_off, board.power_on)
    yield Switch("measurers", "", "link_cut", "", bench.lan("A").cut, bench.lan("A").mend)
    yield Switch("traffic", "", "train", "", partial(track.pass_train, _TRAIN_S))
