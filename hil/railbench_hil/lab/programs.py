"""Makes a lab's board hold what a test needs: its records always, its program only if allowed."""

from dataclasses import replace

from railbench.attached import identify
from railbench.attached.repl import Repl
from railbench.flashing import Operator, flash
from railbench.flashing.remote import RemoteFiles
from railbench.provision.constants import CONSTANTS_FILE, SECRETS_FILE, read_record
from railbench.provision.program import Program
from railbench.provision.sources import BUILD_FILE, RESET_MARKER_FILE
from railbench_hil.errors import BenchError, Unavailable
from railbench_hil.lab.ports import PATIENCE_S, open_port

_GREETING_S = 3.0
_RECORDS = (CONSTANTS_FILE, SECRETS_FILE)


def provide(name: str, place: str, program: Program, may_flash: bool) -> None:
    """The board must have power. It may be left stopped at its REPL, but a rig never is."""
    with open_port(place) as port:
        running = identify(port, _GREETING_S) if program.reports_itself else None
        if running and running.source_hash == program.source_hash:
            return
        held = running.source_hash if running else None
        if program.application != "rig":
            held = _change_records(RemoteFiles(Repl(port)), program)
            if held == program.source_hash:
                return
    if may_flash:
        flash(program, port.url, Operator(agrees=True), full=False, patience_s=PATIENCE_S)
    elif program.application == "user":
        raise Unavailable(f"{name}: a test's own firmware goes on a lab's board only with --flash")
    else:
        raise BenchError(
            f"{name}: the board at {place} does not hold the {program.application} firmware of "
            f"these sources (its hash is {held or 'unknown'}). Add --flash to bring it up to date."
        )


def _change_records(remote: RemoteFiles, program: Program) -> str | None:
    """If the board's program differs in nothing else. Returns the hash that it then has."""
    held: str | None = read_record(remote.read(BUILD_FILE)).get("hash")
    records = {path: remote.read(path) for path in _RECORDS if path in program.sources}
    if held != replace(program, sources=program.sources | records).source_hash:
        return held
    files = program.files()
    for path in (*records, BUILD_FILE):
        if records.get(path) != files[path]:
            remote.write(path, files[path])
    # Or the next boot would spend its time on removing this.
    remote.remove(RESET_MARKER_FILE)
    return program.source_hash
