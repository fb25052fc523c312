"""Whatever a board puts in a well-formed frame, the host takes it and can say what it means."""

import json
import struct
from dataclasses import replace
from itertools import chain, count

from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP

from railbench.atc.indicator import of_channel, of_unit
from railbench.links import Arrival
from railbench.logic import LogicUnit
from railbench.logic.describe import view_json, view_words
from railbench.logic.diagnosis import why_not_reached
from railbench.maintenance import Target
from railbench.maintenance import words as maintenance_words
from railbench.measurer import Collector
from railbench.measurer import words as measurer_words
from railbench.monitor.service import Monitor
from railbench.monitor.settings import Settings
from railbench_protocol import (
    Address,
    Frame,
    Indication,
    Side,
    Status,
    StatusRequest,
    Verdict,
    decode,
    encode,
    inspect,
)
from railbench_protocol.atc import AtcState
from railbench_protocol.catalogue import all_messages
from railbench_protocol.maintenance import MaintenanceLog, MaintenanceState
from railbench_protocol.measurer import MeasurerStatus, Readings
from tests.support.formats.caps import capped
from tests.support.formats.readers import KEYS, SAMPLES, STATION, capture, monitor_database
from tests.support.protocol.strategies import messages

LOGIC = Address(STATION.logic.id, Side.A)
specs = st.sampled_from(list(STATION.terminals.values()))


def as_json(value):
    return json.dumps(value, allow_nan=False)


def test_a_capture_lists_any_message(tmp_path, fuzzing):
    header, path = (SAMPLES / "capture.pcap").read_bytes()[:24], tmp_path / "any.pcap"

    @fuzzing
    @given(messages(*all_messages()), specs, st.integers(0, 255))
    @capped()
    def listed(message, spec, side):
        frame = encode(Frame(Address(spec.id, side), Address(spec.id), message))
        packet = bytes(IP(src="10.1.0.1", dst="10.1.0.2") / UDP() / frame)
        path.write_bytes(header + struct.pack("<4I", 0, 0, len(packet), len(packet)) + packet)
        (row,) = capture(path)
        assert (row["source"]["name"], row["mac"]) == (spec.name, "missing")

    listed()


def test_the_logic_unit_takes_any_answer(fuzzing):
    @fuzzing
    @given(specs, messages(Indication), st.booleans())
    @capped()
    def answered(spec, indication, accepted):
        unit = LogicUnit(LOGIC.id)
        unit.add(spec)
        side = unit.start_side("A", lambda: 0, 1)
        ((_, frame),) = side.cycle()
        control = decode(frame).message
        indication = replace(indication, session=control.session, sequence=control.sequence)
        if accepted:
            indication = replace(indication, verdict=Verdict.ACCEPTED, fault=0)
        data = encode(Frame(Address(spec.id, Side.A), LOGIC, indication))
        assert side.receive(data) == Verdict.ACCEPTED
        assert len(list(side.cycle())) == 1
        view = unit.view(spec)
        as_json(
            [
                view_json(view),
                view_words(spec, view),
                why_not_reached(spec, spec.command_of(0), view),
            ]
        )

    answered()


class Answering:
    """Links on which every board gives the same message for an answer."""

    lost = {}

    def __init__(self):
        self.now_s, self.message, self._arrivals = 0, None, []

    def send(self, url, frame, end="A"):
        _, (terminal_id, _), request = inspect(frame)
        (spec,) = (each for each in STATION.terminals.values() if each.id == terminal_id)
        if isinstance(request, StatusRequest) == isinstance(self.message, Status):
            echo = "nonce" if isinstance(request, StatusRequest) else "serial"
            answer = replace(self.message, **{echo: getattr(request, echo)})
            source = Address(spec.id, Side.A if url == spec.A else Side.B)
            data = encode(Frame(source, LOGIC, answer), KEYS.key_of(spec.name))
            self._arrivals.append(Arrival(url, data, end))

    def receive(self, timeout_s):
        self.now_s += timeout_s + 1e-6
        arrivals, self._arrivals = self._arrivals, []
        return arrivals


def test_the_monitor_takes_any_status(tmp_path, fuzzing):
    links, path = Answering(), tmp_path / "monitor.db"
    clocks = {"clock_s": lambda: links.now_s, "time_of_day_s": lambda: 2e9 + links.now_s}
    with Monitor(STATION, KEYS, Settings(format=1), path, links, **clocks) as monitor:

        @fuzzing
        @given(messages(Status), messages(MaintenanceState))
        @capped()
        def answered(status, state):
            for links.message in (status, status, state):
                monitor.cycle()

        answered()
    assert monitor_database(path)["currents"]


def test_a_maintainer_is_told_any_state_and_log(fuzzing):
    @fuzzing
    @given(specs, messages(MaintenanceState), messages(MaintenanceLog))
    @capped()
    def told(spec, state, log):
        target = Target(spec, "A", spec.A, None, dict)
        as_json([maintenance_words.state_json(target, state), maintenance_words.log_json(log)])
        lines = [
            *maintenance_words.state_words(target, state),
            *chain(*maintenance_words.log_words(log)),
        ]
        assert all(line.replace("\n", "").isprintable() for line in lines)

    told()


def test_a_collector_takes_any_readings_and_hands_none_on_twice(fuzzing):
    @fuzzing
    @given(st.lists(messages(Readings), min_size=1, max_size=3), messages(MeasurerStatus))
    @capped()
    def collected(answers, status):
        collector, numbers = Collector(201), []
        for answer, now_ms in zip(answers, count(0, 1000)):
            source, _, request = decode(collector.request(now_ms))
            frame = Frame(Address(201, Side.A), source, replace(answer, nonce=request.nonce))
            if batch := collector.receive(encode(frame), now_ms):
                collector.acknowledge()
                numbers += [each[:2] for each in batch.readings]
                as_json([*map(measurer_words.reading_json, batch.readings)])
                as_json([*map(measurer_words.reading_line, batch.readings)])
                as_json([*map(measurer_words.gap_line, batch.gaps)])
        assert len(set(numbers)) == len(numbers)
        as_json([measurer_words.status_json(201, status), measurer_words.status_rows(201, status)])

    collected()


def test_the_speed_indicator_shows_any_state(fuzzing):
    @fuzzing
    @given(st.lists(messages(AtcState), min_size=1, max_size=3))
    @capped()
    def shown(states):
        for indication in (of_unit(states), *map(of_channel, states)):
            assert indication.as_json()["brake"] in ("none", "service", "emergency")

    shown()
