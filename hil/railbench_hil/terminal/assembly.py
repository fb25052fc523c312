"""Builds an emulated terminal: its boards, their records and their circuit."""

from collections.abc import Callable

from railbench.boards import load_board
from railbench.provision.program import Program
from railbench.provision.sources import Files, application_files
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
    WIRED_BOOT_US,
    BoardFactory,
    Clock,
    attach,
)
from railbench_hil.emulated.lans.dhcp import NO_ADDRESS
from railbench_hil.emulated.lans.lan import Endpoint
from railbench_hil.parts.equipment import Equipment
from railbench_hil.parts.lamps import Lamps
from railbench_hil.parts.machines import PointMachines
from railbench_hil.parts.relays import Relays
from railbench_hil.terminal.circuit import SETTLE_US, TerminalCircuit
from railbench_hil.terminal.handles import GeneralIo, Point, Signal, Terminal
from railbench_hil.terminal.sides import TerminalSide
from railbench_protocol import Status


def placed_on_lans(factory: BoardFactory, spec: TerminalSpec) -> TerminalSpec:
    """The terminal as the bench's logic unit reaches it: each side at an address on its LAN."""
    links = {side: f"udp://{factory.lans[side].lease()}:{TERMINAL_PORT}" for side in spec.links}
    return spec.model_copy(update=links)


def assemble_terminal(
    factory: BoardFactory,
    spec: TerminalSpec,
    placed: TerminalSpec,
    program: Files,
    clock: Clock,
    *,
    logic_id: int,
    key: bytes | None,
    ask_status: Callable[[TerminalSide], Status],
    enrolment_key: bytes | None,
    loader: bool,
) -> Terminal:
    """With `loader` the program is laid out as `flash` does, and else left as it is.

    With an `enrolment_key` the boards are new, and hold only that and the loader.
    """
    island, model = factory.scheduler.add_island(SETTLE_US), load_board(spec.board)
    boards: list[EmulatedBoard] = []
    endpoints: dict[str, Endpoint] = {}
    for side, url in placed.links.items():
        endpoint = endpoints[side] = udp_address(url) or ("", 0)
        serial, address = udp_address(spec.links[side]) is None, endpoint[0]
        files = program | terminal_records(
            spec if serial else placed,
            side,
            logic_id=logic_id,
            lan=LAN_SETTINGS,
            key=key,
            wifi=WIFI,
        )
        if enrolment_key:
            files = application_files("loader") | new_board_records(model, enrolment_key, WIFI)
            address = NO_ADDRESS
        elif loader:
            files = Program("terminal", model, files).files(factory.tier.arch_of(model))
        name = f"{spec.name}.{side}"
        board = factory.board(name, model, files, island, address, WIRED_BOOT_US, clock)
        if enrolment_key and not serial:
            factory.lans[side].dhcp.expect(board.driver, endpoint[0])
        attach(board, factory.lans[side], endpoint, serial)
        boards.append(board)
    handle, equipment = handle_and_equipment(spec, island)
    circuit = TerminalCircuit(boards, equipment, spec.wiring == "starter", spec.kind == "point")
    sides = [TerminalSide(side, spec, circuit, at, ask_status) for side, at in endpoints.items()]
    return handle(spec, key, circuit, sides)


def handle_and_equipment(spec: TerminalSpec, island: Island) -> tuple[type[Terminal], Equipment]:
    if spec.is_signal:
        return Signal, Lamps(island, spec.lamps)
    if spec.kind == "point":
        return Point, PointMachines(island, spec.machines)
    return GeneralIo, Relays(island, spec.outputs, spec.inputs)
