"""Builds an emulated terminal: its boards, their records and their circuit."""

from collections.abc import Callable
from typing import Any

from railbench.boards import load_board
from railbench.provision.program import Program
from railbench.provision.sources import Files, application_files, program_files
from railbench.station import TerminalSpec
from railbench.station.urls import udp_address
from railbench.terminal.new_board import new_board_records
from railbench.terminal.records import terminal_records
from railbench_hil.core.scheduler import Island
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.factory import (
    LAN_SETTINGS,
    TERMINAL_PORT,
    WIFI,
    BoardFactory,
    ClockSettings,
    attach,
)
from railbench_hil.emulated.lans.dhcp import NO_ADDRESS
from railbench_hil.emulated.lans.lan import Endpoint, url_of
from railbench_hil.parts.equipment import Equipment
from railbench_hil.parts.lamps import Lamps
from railbench_hil.parts.machines import PointMachines
from railbench_hil.parts.relays import Relays
from railbench_hil.terminal.circuit import SETTLE_US, TerminalCircuit
from railbench_hil.terminal.handles import GeneralIo, Point, Signal, Terminal
from railbench_hil.terminal.logic import BenchLogic
from railbench_hil.terminal.sides import TerminalSide
from railbench_protocol import Status


def assemble_terminal(
    factory: BoardFactory,
    logic: BenchLogic,
    spec: TerminalSpec,
    key: bytes | None,
    ask_status: Callable[[TerminalSide], Status],
    enrolment_key: bytes,
    options: dict[str, Any],
) -> Terminal:
    """Build a terminal under the logic unit's control. `options` are those of `bench.terminal`."""
    clock, firmware = ClockSettings.take_from(options), options.get("firmware")
    program, is_new = program_files("terminal", firmware), options.get("enrolled") is False
    endpoints = {side: (factory.lans[side].lease(), TERMINAL_PORT) for side in spec.links}
    logic.add(placed := placed_at(spec, endpoints), key)
    island, model = factory.scheduler.add_island(SETTLE_US), load_board(spec.board)
    boards: list[EmulatedBoard] = []
    for side, endpoint in endpoints.items():
        serial, address = udp_address(spec.links[side]) is None, endpoint[0]
        files = program | side_records(spec, placed, side, logic.id, key)
        if is_new:
            files = application_files("loader") | new_board_records(model, enrolment_key, WIFI)
            address = NO_ADDRESS
        elif not firmware or options.get("loader"):
            files = Program("terminal", model, files).files(factory.tier.arch_of(model))
        board = factory.board(f"{spec.name}.{side}", model, files, island, address, clock)
        if is_new and not serial:
            factory.lans[side].dhcp.expect(board.driver, endpoint[0])
        attach(board, factory.lans[side], endpoint, serial)
        boards.append(board)
    handle, equipment = handle_and_equipment(spec, island)
    circuit = TerminalCircuit(boards, equipment, spec.wiring == "starter", spec.kind == "point")
    sides = [TerminalSide(side, spec, circuit, at, ask_status) for side, at in endpoints.items()]
    logic.islands[spec.id] = island
    return handle(spec, key, circuit, sides)


def placed_at(spec: TerminalSpec, endpoints: dict[str, Endpoint]) -> TerminalSpec:
    """The terminal as the bench's logic unit reaches it: each side at an address on its LAN."""
    return spec.model_copy(update={side: url_of(at) for side, at in endpoints.items()})


def side_records(
    spec: TerminalSpec, placed: TerminalSpec, side: str, logic_id: int, key: bytes | None
) -> Files:
    """The constants and secrets of an emulated side. A serial one is not told its address."""
    own = placed if udp_address(spec.links[side]) else spec
    return terminal_records(own, side, logic_id=logic_id, lan=LAN_SETTINGS, key=key, wifi=WIFI)


def handle_and_equipment(spec: TerminalSpec, island: Island) -> tuple[type[Terminal], Equipment]:
    if spec.is_signal:
        return Signal, Lamps(island, spec.lamps)
    if spec.kind == "point":
        return Point, PointMachines(island, spec.machines)
    return GeneralIo, Relays(island, spec.outputs, spec.inputs)
