"""The circuit between the two sides: their link, each one's gate state, and the reset (T17)."""

from railbench.wiring.circuit import GROUND, LOGIC_SUPPLY, RESET, Block, Ladder
from railbench.wiring.parts import (
    box,
    capacitor,
    decoupling,
    n_mosfet,
    pull_down,
    resistor,
    wire,
)

_CROSSED = (("TX_OUT", "RX_IN"), ("OPEN_OUT", "OPEN_IN"), ("RESET_OUT", RESET))


def blocks() -> list[Block]:
    return [_link(), _reset(), _cable()]


def absent() -> Block:
    pulls = [Ladder(net, pull_down(net)) for net in ("PARTNER_ALIVE", "PARTNER_RESET")]
    return Block("No partner", "The firmware still reads one pin and drives the other.", [*pulls])


def _link() -> Block:
    buffer = box(
        "U",
        "74LVC2G17",
        "dual Schmitt buffer, with no input diode to its supply",
        "1:1A=RX_IN 3:2A=OPEN_IN 2:GND=GND",
        "6:1Y=LINK_RX 4:2Y=PARTNER_ALIVE 5:VCC=3V3",
        "buffer",
    )
    return Block(
        "Link to the partner",
        "The buffer takes no current when its side has no power. The UART runs at 460800 baud.",
        [
            buffer,
            *(Ladder(net, pull_down(net)) for net in ("RX_IN", "OPEN_IN", "PARTNER_ALIVE")),
            decoupling(chips=1),
            Ladder("LINK_TX", resistor(470, "LINK_TX", "TX_OUT")),
            Ladder("OPEN", resistor(470, "OPEN", "OPEN_OUT")),
        ],
    )


def _reset() -> Block:
    inputs = "1:A=PARTNER_RESET 3:B=OPEN 6:C=PARTNER_DOWN"
    return Block(
        "Reset of the partner",
        "ASK rises only while this side's gate is open and the partner's is closed. The second "
        "half of the 74HC4538 then stays BUSY for 3.3 s, and only its start gives a PULSE.",
        [
            box("U", "74LVC1G11", "3-input AND gate", inputs, "5:VCC=3V3 4:Y=ASK 2:GND=GND", "AND"),
            Ladder("PARTNER_RESET", pull_down("PARTNER_RESET")),
            Ladder(
                "BUSY_RC", resistor(470e3, "BUSY_RC", LOGIC_SUPPLY), capacitor(10e-6, "BUSY_RC")
            ),
            decoupling(chips=1),
            Ladder("BUSY", capacitor(220e-9, "BUSY", "PULSE"), pull_down("PULSE")),
            n_mosfet("PULSE", "PULL").switching("reset switch"),
            Ladder("PULL", resistor(100, "PULL", "RESET_OUT")),
        ],
    )


def _cable() -> Block:
    return Block(
        "Between the sides",
        f"A.X is side A's net X. Join the sides' {GROUND} too, and never their {LOGIC_SUPPLY}.",
        [
            # Each side's own wires are those that it drives.
            wire(f"{one}.{source}", f"{other}.{target}", outside=one == "A")
            for one, other in ("AB", "BA")
            for source, target in _CROSSED
        ],
        shared=True,
    )
