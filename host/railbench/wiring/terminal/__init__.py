"""The terminal's circuit, which the bench's plant models. docs/hardware.md gives the reasons."""

from railbench.boards import BoardSpec
from railbench.station import TerminalSpec
from railbench.wiring.circuit import Circuit, PinUse
from railbench.wiring.ethernet import ethernet_blocks, ethernet_uses
from railbench.wiring.terminal import equipment, partner, side

_DESK_NOTE = (
    "For LEDs on a desk only. With no enable gate, an ESP32 that hangs keeps its outputs until it "
    "has restarted, which is longer than a permission may last."
)
_SUPPLY_NOTE = (
    "+12V is a supply of 2 A or more, within 3 %. Switch it on before the boards, and off after."
)


def terminal_circuit(board: BoardSpec, spec: TerminalSpec) -> Circuit:
    doubled = spec.B is not None
    if spec.wiring == "starter":
        blocks, notes = [equipment.leds(spec)], [_DESK_NOTE] if board.port == "esp32" else []
    else:
        blocks = [
            side.enable_gate(doubled),
            side.drivers(len(spec.output_names)),
            side.multiplexer(),
            *(partner.blocks() if doubled else [partner.absent()]),
            *equipment.blocks(spec),
        ]
        notes = [_SUPPLY_NOTE]
    sides = "doubled" if doubled else "simplex"
    title = f"{spec.name}: {spec.kind}, {sides}, {spec.wiring} wiring"
    uses = ethernet_uses(board) + _uses(board)
    return Circuit(title, board, uses, ethernet_blocks(board) + blocks, len(spec.links), notes)


def _uses(board: BoardSpec) -> list[PinUse]:
    pins = board.terminal
    return [
        *(
            PinUse(f"terminal.{name}.{index}", gpio, "output", f"{name.upper()}{index}")
            for name, gpios in (("drive", pins.drive), ("select", pins.select))
            for index, gpio in enumerate(gpios)
        ),
        PinUse("terminal.enable", pins.enable, "output", "ENABLE"),
        PinUse("terminal.readback", pins.readback, "analog", "READBACK"),
        PinUse("terminal.sense", pins.sense, "analog", "SENSE"),
        PinUse("terminal.partner_alive", pins.partner_alive, "input", "PARTNER_ALIVE"),
        PinUse("terminal.partner_reset", pins.partner_reset, "output", "PARTNER_RESET"),
        PinUse("terminal.link_tx", pins.link_tx, "uart-tx", "LINK_TX", pins.link_uart),
        PinUse("terminal.link_rx", pins.link_rx, "uart-rx", "LINK_RX", pins.link_uart),
    ]
