"""Sessions written directly, as the analyser would have gathered them."""

import re

import numpy as np

from railbench.track.analyser import Heading, Session
from railbench.track.analyser.records import Entry
from railbench.track.circuit import Circuit, Fault, Train, energised, solve
from railbench.track.names import POINTS
from railbench_protocol.measurer import Flaw

START_MS = 1_800_000_000_000  # 2027-01-15T08:00:00Z
STATES = {
    "healthy": {},
    "train": {},  # which moves
    "short": {"fault": Fault("rail", "short", 0.06)},
    "broken": {"fault": Fault("rail", "open", 500)},
    "cut": {"fault": Fault("receive_cable", "open", 1e5)},
    "dead": {"fault": Fault("send_room", "open", 1e9)},
}


def entries(story, circuit_type=5, seconds_each=4, circuit=None):
    """`story` names states one after another, as in "healthy train*2 broken broken-P1P2".

    `*2` lasts twice as long. Points after `-` have lost their pilot tone, and those after `/` only
    read nothing.
    """
    circuit, number = circuit or energised(Circuit(circuit_type)), 0
    for step in story.split():
        state, times, how, off = re.fullmatch(r"([a-z]+)(?:\*(\d+))?([-/]?)(.*)", step).groups()
        count = 5 * seconds_each * int(times or 1)
        train = Train(at=np.linspace(1, 0, count)) if state == "train" else None
        values = solve(circuit, train=train, **STATES[state]).magnitudes()
        for pairs in np.broadcast_to(values, (count, 8)).reshape(count, -1, 2).tolist():
            for point, pair in zip(POINTS, pairs, strict=True):
                shown = (0.0, 0.0) if point in off else pair
                flaws = Flaw.FAULT.value if point in off and how == "-" else 0
                time_ms = START_MS + 200 * number
                yield Entry(point, time_ms, 7, number + 1, *shown, 120.0, flaws, 0, 0, 50, False)
            number += 1


def session_of(path, readings, name="21T", circuit_type=5, losses=(), healthy=None, began_ms=None):
    session = Session(path, Heading(name, circuit_type, 50, healthy=healthy))
    if began_ms is not None:
        session.begin(began_ms)
    session.add(readings, losses, {})
    return session
