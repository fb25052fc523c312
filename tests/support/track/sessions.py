"""Sessions written directly, as the analyser would have gathered them."""

from railbench.track.analyser import Heading, Session
from railbench.track.analyser.records import Entry
from railbench.track.circuit import Circuit, Fault, Train, energised, solve
from railbench.track.names import POINTS

START_MS = 1_800_000_000_000  # 2027-01-15T08:00:00Z
STATES = {
    "healthy": {},
    "train": {"train": Train()},
    "broken": {"fault": Fault("rail", "open", 500)},
    "cut": {"fault": Fault("receive_cable", "open", 1e5)},
    "dead": {"fault": Fault("send_room", "open", 1e9)},
}


def entries(story, circuit_type=5, seconds_each=4):
    """`story` names states one after another, as in "healthy train broken"."""
    circuit, per_state = energised(Circuit(circuit_type)), 5 * seconds_each
    for step, state in enumerate(story.split()):
        values = solve(circuit, **STATES[state]).magnitudes().reshape(-1, 2).tolist()
        for number in range(step * per_state, (step + 1) * per_state):
            for point, pair in zip(POINTS, values, strict=True):
                time_ms = START_MS + 200 * number
                yield Entry(point, time_ms, 7, number + 1, *pair, 120.0, 0, 0, 0, 50, False)


def session_of(path, readings, name="21T", circuit_type=5, losses=()):
    session = Session(path, Heading(name, circuit_type, 50))
    session.add(readings, losses, {})
    return session
