"""The circuit of one ATC channel, with the shared part added. The bench's plant models both."""

from railbench.atc.unit_wiring import brake_loop, sources
from railbench.boards import BoardSpec
from railbench.station import TerminalSpec
from railbench.terminal.wiring.side import enable_gate
from railbench.wiring.circuit import GROUND, LOGIC_SUPPLY, Block, Circuit, Ladder, Part, PinUse
from railbench.wiring.parts import (
    box,
    capacitor,
    contact,
    decoupling,
    pull_down,
    resistor,
    two_ended,
)

INPUTS = ("generator", "excitation", "modulation", "carrier", "p_point", "button")
BAND_NETS = tuple(f"BAND{kmh}" for kmh in (30, 70, 110, 160, 210))
# In the order of the board file's `service`, `emergency`, `against` and `bands`.
RELAY_NETS = ("SERVICE", "EMERGENCY", "AGAINST_LOW", "AGAINST_HIGH", *BAND_NETS)

_NOTES = [
    "Build three. Join their grounds and their SYNC1 and SYNC2 lines. TX goes to both of the "
    "others; RX_LOW comes from the lower-numbered of them, and RX_HIGH from the higher.",
    "Channel 3's SERVICE relay is the trip, and its EMERGENCY relay the service cut. It has no "
    "BAND relays: join each BAND net to its _UP net. On channels 1 and 2, join LEAK to GND.",
    "Each channel has a wire of its own from each source, and its own pole of the button.",
]
_GATE_HOLD = (1e6, "70 ms (62 to 80)")
# Into a board with no power, this lets under 1 mA, so the line that it shares stays sound.
_TAP_OHMS = 3300
# The 74HC688's pins for each pair that it compares.
_PAIRS = (2, 4, 6, 8, 11, 13, 15, 17)


def atc_circuit(board: BoardSpec, _: TerminalSpec | None = None) -> Circuit:
    own = [_inputs(), _links(), enable_gate(False, _GATE_HOLD), _relays(), _proof(), _memory()]
    blocks = [*own, sources(), brake_loop()]
    return Circuit("ATC: one channel", board, _uses(board), blocks, notes=_NOTES)


def _uses(board: BoardSpec) -> list[PinUse]:
    pins = board.atc_pins
    uses = [PinUse(f"atc.{name}", getattr(pins, name), "input", name.upper()) for name in INPUTS]
    uses += [PinUse(f"atc.sync.{n}", pins.sync[n], "output", f"SYNC{n + 1}_PIN") for n in (0, 1)]
    (first_uart, tx, low_rx), (second_uart, idle_tx, high_rx) = pins.links
    uses += [
        PinUse("atc.links.0.1", tx, "uart-tx", "TX", first_uart),
        PinUse("atc.links.0.2", low_rx, "uart-rx", "RX_LOW", first_uart),
        PinUse("atc.links.1.2", high_rx, "uart-rx", "RX_HIGH", second_uart),
    ]
    if idle_tx != tx or board.port == "rp2":
        uses.append(PinUse("atc.links.1.1", idle_tx, "uart-tx", "UNUSED", second_uart))
    uses.append(PinUse("atc.enable", pins.enable, "output", "ENABLE"))
    settings = ("service", "emergency", "against.0", "against.1", *(f"bands.{n}" for n in range(5)))
    gpios = (pins.service, pins.emergency, *pins.against, *pins.bands)
    # Each has a pull-down, which is what an ESP32 needs of every strapping pin but GPIO 0.
    return uses + [
        PinUse(f"atc.{setting}", gpio, "output", net, reserved_as="strapping" if gpio else None)
        for setting, gpio, net in zip(settings, gpios, RELAY_NETS, strict=True)
    ]


def _inputs() -> Block:
    generator = box(
        "G",
        "generator",
        "speed generator and its shaper, with 3.3 V outputs",
        ":excitation=EXCITER",
        ":pulses=GENERATOR_IN :reference=EXCITATION_IN",
    )
    receiver = box(
        "A",
        "receiver outputs",
        "the receiver's isolated 3.3 V outputs for one channel",
        ":supply=RECEIVER",
        ":modulation=MODULATION_IN :carrier=CARRIER_IN :P=P_POINT_IN",
    )
    button = contact(LOGIC_SUPPLY, "BUTTON_IN", "confirm").switching("button")
    figures: list[Part | Ladder] = [generator.off_board(), receiver.off_board()]
    figures.append(Ladder(LOGIC_SUPPLY, button.off_board()))
    for name in map(str.upper, INPUTS):
        wire, net = f"{name}_IN", "TEST0" if name == "P_POINT" else name
        figures.append(
            Ladder(wire, pull_down(wire), resistor(1e3, wire, net), capacitor(1e-9, net))
        )
    note = (
        "A broken wire reads as no pulses, no carrier, a P point, no press. The receiver's P "
        "output has 60 test pulses a second, and is held high for 0.1 s at a P point."
    )
    return Block("Inputs", note, figures)


def _links() -> Block:
    lines = ":TX=TX_LINE :RX_LOW=RX_LOW_LINE :RX_HIGH=RX_HIGH_LINE :SYNC1=SYNC1 :SYNC2=SYNC2"
    figures: list[Part | Ladder] = [
        box("J", "other channels", "cable to the other two channels", lines, "").off_board(),
        Ladder("TX", resistor(100, "TX", "TX_LINE")),
    ]
    for net in ("RX_LOW", "RX_HIGH"):
        tap = resistor(_TAP_OHMS, net, f"{net}_LINE")
        figures.append(Ladder(net, resistor(47e3, net, LOGIC_SUPPLY), tap))
    for line in ("SYNC1", "SYNC2"):
        pin = f"{line}_PIN"
        sender = two_ended("D", "diode", "BAT54", "Schottky diode", (pin, line))
        figures += [
            Ladder(pin, sender, pull_down(line)),
            Ladder(pin, resistor(_TAP_OHMS, pin, line)),
        ]
    note = (
        "A channel sends sync through its diode. It listens through 3.3 kΩ, so that with no power "
        "it clamps no line. A broken wire reads as an idle link, and as no sync."
    )
    return Block("Links", note, figures)


def _relays() -> Block:
    figures: list[Part | Ladder] = []
    for nets in (RELAY_NETS[:4], BAND_NETS):
        inputs = " ".join(f"{n}:I{n}={net}" for n, net in enumerate([*nets, *4 * [GROUND]][:8], 1))
        outputs = " ".join(f"{19 - n}:O{n}={net}_COIL" for n, net in enumerate(nets, 1))
        ends = f"{inputs} 9:VCC=FEED", f"{outputs} 10:GND=GND"
        drivers = box("U", "TBD62783A", "eight high-side switches", *ends, "switches")
        figures.append(drivers.switching(*(f"{net} driver" for net in nets)))
    figures += [Ladder(net, pull_down(net)) for net in RELAY_NETS]
    for net in RELAY_NETS:
        ends = f":coil={net}_COIL :coil=GND", f":NC={net}_UP :NC=GND"
        description = "relay with forcibly guided contacts, 12 V coil"
        relay = box("K", "guided relay", description, *ends, net.lower())
        figures.append(relay.switching(f"{net} relay"))
    note = (
        "Their other contacts make the network. The back contact shown cannot close while a front "
        "one is welded. Where repeater relays are needed, put their back contacts in series."
    )
    return Block("Relays", note, figures)


def _proof() -> Block:
    pairs = [(net, f"{net}_UP") for net in RELAY_NETS] + [("LEAK", GROUND)]
    figures: list[Part | Ladder] = []
    for own, before, after in ((pairs[:5], "TEST0", "TEST1"), (pairs[5:], "TEST1", "P_POINT")):
        padded = zip(_PAIRS, [*own, *3 * [(GROUND, GROUND)]], strict=True)
        inputs = " ".join(
            f"{pin}:P{n}={one} {pin + 1}:Q{n}={other}"
            for n, (pin, (one, other)) in enumerate(padded)
        )
        ends = f"1:/G={before} {inputs}", f"20:VCC=3V3 19:/EQ={after} 10:GND=GND"
        comparator = box("U", "74HC688", "8-bit equality comparator", *ends, "comparator")
        figures.append(comparator.switching("proof"))
    sensed = [*(f"{net}_UP" for net in RELAY_NETS), "LEAK"]
    figures += [Ladder(net, resistor(1e3, net, LOGIC_SUPPLY)) for net in sensed]
    note = "The test pulses reach P_POINT only while every relay is as its pin says."
    return Block("Contact proof", note, [*figures, decoupling(chips=2)])


def _memory() -> Block:
    cell = box("PS", "CR2032", "lithium cell and holder", "", ":+=CELL :-=GND")
    ends = "2:A=BAND210 1:/OE=BAND160", "5:VCC=3V3 4:Y=STROBE 3:GND=GND"
    strobe = box("U", "74LVC1G125", "three-state buffer", *ends, "strobe").switching("strobe")
    figures: list[Part | Ladder] = [cell, strobe]
    for place, net in enumerate(RELAY_NETS[2:4]):
        ends = f"1:D={net} 2:CP=STORE", f"5:VCC=CELL 4:Q=KEPT{place} 3:GND=GND"
        flip_flop = box("U", "74AUP1G79", "D flip-flop, under 1 µA", *ends, "memory")
        figures.append(flip_flop.switching(f"memory {place}"))
    ends = "1:1A=KEPT0 3:2A=KEPT1", "5:VCC=3V3 6:1Y=READ0 4:2Y=READ1 2:GND=GND"
    figures += [
        box("U", "74LVC2G17", "two buffers that take no current when off", *ends, "buffers"),
        *(Ladder(f"READ{n}", resistor(1e3, f"READ{n}", RELAY_NETS[2 + n])) for n in (0, 1)),
        Ladder(
            "STROBE",
            pull_down("STROBE"),
            resistor(1e3, "STROBE", "STORE"),
            capacitor(1e-9, "STORE"),
        ),
        decoupling(chips=2),
    ]
    note = (
        "It keeps the latches through a power cut. BAND210 without BAND160 stores the AGAINST "
        "pins' levels. As the board starts, those pins are inputs for a moment, and read them back."
    )
    return Block("Latch memory", note, figures)
