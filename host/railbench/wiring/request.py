"""From what a user names (an application, a board, a terminal) to a checked circuit."""

from collections.abc import Callable
from pathlib import Path

from railbench.atc.wiring import atc_circuit
from railbench.boards import BoardSpec, load_board
from railbench.errors import InputError
from railbench.files.reading import choose, read_toml, validated
from railbench.measurer.wiring import measurer_circuit
from railbench.rig.wiring import rig_circuit
from railbench.station import TerminalSpec, load_station
from railbench.station.terminals import KINDS
from railbench.terminal.wiring import terminal_circuit
from railbench.wiring.circuit import Circuit
from railbench.wiring.rules import check_pins

# The board comes apart from the terminal's settings, because it may be a user's own.
APPLICATIONS: dict[str, Callable[[BoardSpec, TerminalSpec], Circuit]] = {
    "terminal": terminal_circuit,
    "rig": rig_circuit,
    "atc": atc_circuit,
    "measurer": measurer_circuit,
}


def checked_circuit(application: str, board: str, terminal: TerminalSpec) -> Circuit:
    """`board` is the name of a shipped board, or the path of a board file."""
    build = APPLICATIONS[choose(application, APPLICATIONS, "application")]
    spec = _board(board)
    try:
        circuit = build(spec, terminal)
    except InputError as error:
        # A board knows its name, but not the file that the user must mend.
        raise InputError(f"{board}: {str(error).removeprefix(f'{spec.name}: ')}") from None
    check_pins(circuit.board, circuit.uses, board)
    return circuit


def described_terminal(kind: str | None, wiring: str | None, doubled: bool | None) -> TerminalSpec:
    """A terminal with its kind's usual equipment, doubled unless its wiring cannot be."""
    starter = choose(wiring or "full", ("full", "starter"), "wiring") == "starter"
    kind = choose(kind or "colour-light", KINDS, "kind")
    if starter and doubled:
        raise InputError("the starter wiring is for one board. Leave --doubled out.")
    if starter and kind == "point":
        raise InputError("the starter wiring cannot detect a point. Use --wiring full.")
    # Only the number of links matters to a circuit.
    links = {"A": "A"} if starter or doubled is False else {"A": "A", "B": "B"}
    settings = {"name": "terminal", "id": 1, "kind": kind, "wiring": wiring or "full"}
    return TerminalSpec.model_validate(settings | links)


def station_terminal(path: Path, name: str | None, board: str | None) -> TerminalSpec:
    """A board file may stand in for the station's board, but another shipped board may not."""
    station = load_station(path)
    names = list(station.terminals)
    if name is None and len(names) > 1:
        some = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
        raise InputError(f"{path}: which terminal? Add --terminal with one of: {some}.")
    try:
        spec = station.terminal(names[0] if name is None else name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if board is not None and not _is_path(board) and load_board(board).name != spec.board:
        raise InputError(
            f"{path}: terminals.{spec.name}.board is {spec.board}, not {board}. "
            "Change it there, or leave --board out."
        )
    return spec


def _board(name: str) -> BoardSpec:
    if not _is_path(name):
        return load_board(name)
    path = Path(name)
    return validated(BoardSpec, {"name": path.stem, **read_toml(path)}, path)


def _is_path(board: str) -> bool:
    path = Path(board)
    return path.suffix.lower() == ".toml" or path.name != board
