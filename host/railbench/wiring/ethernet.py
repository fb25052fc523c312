"""The W5500 module of a board whose Ethernet is not built in."""

from railbench.boards import BoardSpec
from railbench.wiring.circuit import LOGIC_SUPPLY, Block, Ladder, PinRole, PinUse
from railbench.wiring.parts import box, resistor

MODULE_PINS: dict[str, PinRole] = {
    "sck": "output",
    "mosi": "output",
    "miso": "input",
    "cs": "output",
    "int": "input",
}


def module_pins(board: BoardSpec) -> dict[str, int] | None:
    """The GPIO of each of the module's signals, if the board has a module."""
    return board.network.pins if board.network and board.network.driver == "spi-w5500" else None


def ethernet_uses(board: BoardSpec) -> list[PinUse]:
    pins = module_pins(board) or {}
    return [
        PinUse(f"network.pins.{name}", pins[name], role, f"ETH_{name.upper()}", None, "Ethernet")
        for name, role in MODULE_PINS.items()
        if name in pins
    ]


def ethernet_blocks(board: BoardSpec) -> list[Block]:
    if module_pins(board) is None:
        return []
    signals = " ".join(f":{name}=ETH_{name}" for name in map(str.upper, MODULE_PINS))
    supply = ":3V3=3V3 :RST=ETH_RST :GND=GND"
    module = box("M", "W5500", "Ethernet module, 3.3 V, with an INT pin", signals, supply)
    pull_up = Ladder("ETH_RST", resistor(10e3, "ETH_RST", LOGIC_SUPPLY))
    note = "Modules differ, so go by the names on yours. Keep the SPI wires short."
    return [Block("Ethernet", note, [module, pull_up])]
