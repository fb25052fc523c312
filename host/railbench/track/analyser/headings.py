"""From a command's options, and what its session already holds, to the circuit to be gathered."""

from pathlib import Path

from railbench.errors import InputError
from railbench.files.output import is_database
from railbench.track.analyser.records import MAX_NAME_LENGTH, Heading
from railbench.track.analyser.session import Session
from railbench.track.locator.healthy import HealthyFile
from railbench.track.names import OTHER_TYPE, TYPES


def heading_for(
    session_file: Path,
    name: str = "",
    circuit_type: int | None = None,
    hz: int | None = None,
    smet: bool = False,
    healthy_file: Path | None = None,
) -> Heading:
    """The options' heading, completed from the session's. `Session` refuses a mismatch."""
    healthy, stored = None, _stored(session_file)
    if stored:
        name, hz, smet = name or stored.name, stored.hz if hz is None else hz, smet or stored.smet
        circuit_type, healthy = circuit_type or stored.type, stored.healthy
    name = (name or session_file.stem).encode(errors="replace").decode()[:MAX_NAME_LENGTH]
    if healthy_file is not None:
        inspected = HealthyFile(healthy_file).of(name, circuit_type or OTHER_TYPE)
        healthy = inspected.readings
        circuit_type = inspected.type if circuit_type is None else circuit_type
    if not circuit_type and healthy is None:
        raise InputError("a new session needs --type, or --healthy for a circuit of another type.")
    if hz not in (50, 60):
        given = "a new session needs --hz" if hz is None else f"--hz {hz}"
        raise InputError(f"{given}: a track circuit runs at 50 or 60 Hz. Give one of those.")
    if smet and circuit_type and not TYPES[circuit_type].smet:
        raise InputError(f"type {circuit_type} sends no SMET bursts. Leave out --smet or the type.")
    return Heading(name, circuit_type or OTHER_TYPE, 50 if hz == 50 else 60, smet, healthy)


def _stored(session_file: Path) -> Heading | None:
    if not is_database(session_file):
        return None
    with Session(session_file) as session:
        return session.heading
