"""Injects a fault of any item of a terminal's published circuit into the circuit's model."""

from railbench.boards import load_board
from railbench.files.reading import choose
from railbench.station import TerminalSpec
from railbench.terminal.wiring import terminal_circuit
from railbench_hil.core.errors import BenchError
from railbench_hil.fmea.modes import Fault, failure_modes
from railbench_hil.terminal.circuit import TerminalCircuit
from railbench_hil.terminal.side_circuit import SideCircuit

_HIGHEST_SUPPLY_V = 16
# Where something that is stuck between the rails misleads most: lit or clear, and for a point,
# reverse. A readback there says that every driver is off.
_STUCK_MV, _STUCK_DETECTION_MV, _STUCK_READBACK_MV = 1300, 1600, 900
_MOTOR_SUPPLY = "MOTOR+"

_by_shape: dict[object, dict[str, dict[str, list[Fault]]]] = {}


class PartFaults:
    def __init__(self, spec: TerminalSpec, circuit: TerminalCircuit) -> None:
        self._spec = spec
        self._circuit = circuit
        circuit.stuck_mv = _STUCK_DETECTION_MV if spec.kind == "point" else _STUCK_MV

    def fail(self, item: str, mode: str, side: str) -> None:
        faults = {each.mode: each for each in self._faults_of(item, side)}
        fault = faults[choose(mode, faults, f"fault of {item}")]
        circuit, own = self._circuit, self._side(fault)
        if _key(fault) in (own or circuit).faults:
            self.mend(item, side)
        if fault.mode == "falsely fed":
            circuit.faults[self._output_of(fault)] = "high"
        else:
            (own or circuit).faults[_key(fault)] = fault.mode
        if own and fault.kind == "pin":
            pin = own.board.pin(own.gpios[fault.item])
            if fault.mode == "between":
                pin.drive_mv(_STUCK_READBACK_MV if fault.item == "READBACK" else circuit.stuck_mv)
            elif fault.mode != "open":
                pin.stick(int(fault.mode == "high"))
        elif fault.item.startswith("writer ") and fault.mode == "shorted":
            # Its capacitor lets one pulse through.
            circuit.write_memory(int(fault.item.removeprefix("writer ")))
        circuit.update()

    def mend(self, item: str, side: str) -> None:
        fault = self._faults_of(item, side)[0]
        circuit, own = self._circuit, self._side(fault)
        mode = (own or circuit).faults.pop(_key(fault), None)
        if fault.kind == "lamp" and circuit.faults.get(self._output_of(fault)) == "high":
            del circuit.faults[self._output_of(fault)]
        if own and fault.kind == "pin" and mode not in (None, "open"):
            pin = own.board.pin(own.gpios[fault.item])
            pin.release() if mode == "between" else pin.unstick()
        circuit.update()

    def set_supply(self, volts: float) -> None:
        if not 0 <= volts <= _HIGHEST_SUPPLY_V or self._spec.wiring == "starter":
            raise BenchError(
                f"{self._spec.name}: fault not injected: the full wiring has a field supply, "
                f"of 0 to {_HIGHEST_SUPPLY_V} V"
            )
        self._circuit.supply_mv = round(1000 * volts)
        self._circuit.update()

    def _faults_of(self, item: str, side: str) -> list[Fault]:
        if self._spec.wiring == "starter":
            raise BenchError(f"{self._spec.name}: fault not injected: this needs the full wiring")
        side = side and choose(side, list(self._spec.links), "side")
        items = _lasting_faults(self._spec)[side]
        where = f"item of side {side}" if side else "item that the sides share"
        return items[choose(item, items, where)]

    def _side(self, fault: Fault) -> SideCircuit | None:
        return self._circuit.sides["AB".index(fault.side)] if fault.side else None

    def _output_of(self, lamp: Fault) -> str:
        return f"OUT{self._spec.lamps.index(lamp.item)}"


def is_lasting(fault: Fault) -> bool:
    """Whether `Terminal.fail` injects it. Boards and the field supply have methods of their own."""
    if fault.kind == "supply":
        return fault.item == _MOTOR_SUPPLY and fault.mode == "lost"
    return fault.kind != "processor"


def faults_of(spec: TerminalSpec) -> list[Fault]:
    return failure_modes(terminal_circuit(load_board(spec.board), spec), list(spec.links))


def _lasting_faults(spec: TerminalSpec) -> dict[str, dict[str, list[Fault]]]:
    """The faults by side and item. Cached, as drawing up the circuit takes longer than a trial."""
    shape = spec.kind, spec.output_names, spec.machines, spec.board, tuple(spec.links)
    if shape not in _by_shape:
        faults = _by_shape[shape] = {}
        for fault in filter(is_lasting, faults_of(spec)):
            faults.setdefault(fault.side, {}).setdefault(fault.item, []).append(fault)
    return _by_shape[shape]


def _key(fault: Fault) -> str:
    """A fault's key in the model. A lamp's has a prefix, as its name could be that of a net."""
    return f"lamp {fault.item}" if fault.kind == "lamp" else fault.item
