"""Each sample's reader, with the first use that a command makes of what was read."""

import json
import shutil

import numpy as np

from railbench.applications import load_application
from railbench.boards import load_board
from railbench.capture.files import CaptureFile
from railbench.capture.listing import FrameListing
from railbench.files.times import iso_time
from railbench.interlock.circuits.text import netlist_text, read_netlist
from railbench.interlock.derive.rows import derive_rows
from railbench.interlock.design import Design
from railbench.interlock.sim.network import Network
from railbench.interlock.table.toml_file import read_plan
from railbench.investigation.case import Case
from railbench.investigation.catalogue import load_catalogue
from railbench.investigation.export import history_csv
from railbench.investigation.inspections import read_inspections
from railbench.investigation.standards import standard_circuits
from railbench.investigation.store import CaseStore
from railbench.investigation.view import view_of
from railbench.maintenance.dhcp import read_register
from railbench.measurer.kit import load_kit
from railbench.measurer.records import measurer_records
from railbench.monitor.settings import load_settings
from railbench.monitor.store.currents import read_currents
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import list_alarms, list_events
from railbench.provision.base import read_base
from railbench.provision.uf2 import parse_uf2
from railbench.recordings import read_recording
from railbench.station import load_keys, load_station
from railbench.station.keys import Wifi
from railbench.station.model import Lan
from railbench.terminal.choosing import described_terminal
from railbench.terminal.records import terminal_records
from railbench.track.analyser import Session
from railbench.track.analyser.export import readings_csv
from railbench.track.analyser.mail import unpack
from railbench.track.analyser.report import report, report_text
from railbench.track.analyser.timeline import Timeline
from railbench.track.locator import locate
from railbench.track.locator.healthy import HealthyFile
from railbench.track.locator.rows import read_rows
from railbench.wiring.lists import as_json
from railbench_hil.atc.line import read_line
from railbench_hil.atc.trace import read_trace
from railbench_hil.lab.labfile import load_lab
from railbench_hil.mutation.plan import load_explanations, load_plan
from railbench_hil.mutation.run import planned_firmware
from railbench_hil.pytest_plugin.traceability.statements import read_statements
from tests.support.paths import ROOT

SAMPLES = ROOT / "tests/formats/samples"
STATION = load_station(SAMPLES / "station.toml")
KEYS = load_keys(STATION)

_WIFI = Wifi(ssid="sample", password="")
_FOR_EVER_MS = 2**60
# What the sample plan names: its own firmware, so that no change to ours can outdate it.
_PLANNED = {
    "test_lamp.py": "",
    "checks/test_clock.py": "",
    "app/voter.py": "TABLE = list(range(256))\n",
    "app/lamp.py": """
class Lamp:
    def light(self):
        self.pin.on()

    def darken(self):
        self.pin.off()
        self.pin.off()

    def log(self):
        print(self)
""",
}


def copy_of(name, folder):
    """With the files that belong to it."""
    for beside in SAMPLES.glob(name.partition(".")[0] + ".*"):
        shutil.copy(beside, folder)
    if name == "plan.toml":
        for path, text in _PLANNED.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")
    return folder / name


def station(path):
    read = load_station(path)
    for spec in read.terminals.values():
        for side in spec.links:
            lan = read.lans.get(side, Lan())
            terminal_records(spec, side, logic_id=read.logic.id, lan=lan, key=None, wifi=_WIFI)
    if read.keys:
        read.keys.exists()
    return read


def kit(path):
    read = load_kit(path)
    for spec in read.measurers.values():
        measurer_records(spec, read.lan, None, _WIFI)
    return read


def board(path):
    spec = described_terminal(None, None, None)
    return as_json(load_application("terminal").checked_circuit(str(path), spec))


def line(path):
    read = read_line(path)
    read.aspect(0, read.duration_s)
    return read


def trace(path):
    read = read_trace(path)
    read.stretch(0, 1)
    return read


def readings(path):
    rows = read_rows(path)
    return locate(rows.types, rows.readings, rows.relays)


def healthy(path):
    return HealthyFile(path).of("21T", 0)


def table(path):
    design = Design.load(path)
    _ = design.findings
    return design.table


def netlist(path):
    read = read_netlist(path)
    Network(read)
    again = path.with_name("again.net")
    again.write_text(netlist_text(read), encoding="utf-8")
    assert netlist_text(read_netlist(again)) == netlist_text(read)
    return read


def recording(path):
    read = read_recording(path)
    assert np.isfinite(read.values).all()
    assert 0 < read.rate_hz < np.inf
    assert np.isfinite(read.start_s)
    read.clipped_between(0, 0.2)
    return read


def capture(path):
    rows = list(FrameListing(CaptureFile(path), STATION, KEYS))
    json.dumps(rows, allow_nan=False)
    return rows


def uf2(path):
    base = read_base(path, load_board("pico"))
    image = parse_uf2(base.data)
    assert parse_uf2(bytes(image)).pages.items() >= image.pages.items()
    return base


def session(path):
    with Session(path) as read:
        state = report(read, Timeline(read))
        report_text(state)
        json.dumps(state, allow_nan=False)
        readings_csv(read)
        return state | {"readings": list(read.entries()), "position": read.position("P1")}


def mail(path):
    unpacked = path.with_name("unpacked.db")
    unpacked.unlink(missing_ok=True)
    unpack(path, unpacked)
    return session(unpacked)


def monitor_database(path):
    with opened(path) as database:
        samples = list(read_currents(database, None, 0, _FOR_EVER_MS))
        found = {
            "alarms": list_alarms(database, everything=True),
            "events": list(list_events(database, 0, _FOR_EVER_MS)),
            "currents": [(iso_time(each.at_ms), *each[1:]) for each in samples],
        }
    json.dumps(found, allow_nan=False)
    return found


def cases(path):
    with CaseStore(path) as store:
        found = [store.case(number) for number in store.revisions()]
    for case in found:
        json.dumps(view_of(case, "en", whole_timeline=True).model_dump(), allow_nan=False)
        history_csv(case)
    return found


def inspection(path):
    heading = standard_circuits()["6"].heading(load_catalogue())
    return read_inspections(path, Case(1, 0, heading.model_copy(update={"circuit": "21T"}), ()))


def track_plan(path):
    return derive_rows(read_plan(path).plan, str(path))


def plan(path):
    read = load_plan(path)
    return read, planned_firmware(path.parent, read, path)


READERS = {
    "station.toml": station,
    "keys.toml": lambda path: load_keys(STATION, path),
    "register.toml": read_register,
    "kit.toml": kit,
    "lab.toml": load_lab,
    "board.toml": board,
    "monitor.toml": lambda path: load_settings(SAMPLES / "station.toml", path),
    "monitor.db": monitor_database,
    "line.toml": line,
    "trace.csv": trace,
    "readings.csv": readings,
    "session.db": session,
    "session.eml": mail,
    "session2.db": session,
    "session2.eml": mail,
    "healthy.csv": healthy,
    "cases.db": cases,
    "catalogue.toml": load_catalogue,
    "inspection.csv": inspection,
    "layout.toml": track_plan,
    "table.toml": table,
    "table.csv": table,
    "table.xlsx": table,
    "table.yml": table,
    "circuits.net": netlist,
    "recording.csv": recording,
    "recording.wav": recording,
    "recording.cfg": recording,
    "recording.dat": recording,
    "recording.cff": recording,
    "capture.pcap": capture,
    "capture.pcapng": capture,
    "base.uf2": uf2,
    "requirements.md": lambda path: read_statements([path]),
    "plan.toml": plan,
    "survivors.toml": lambda path: load_explanations(path.with_name("plan.toml")),
}
