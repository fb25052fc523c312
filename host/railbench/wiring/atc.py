"""One ATC channel's circuit, and the contact network. The bench's plant models both."""

from railbench.boards import BoardSpec
from railbench.station import TerminalSpec
from railbench.wiring.circuit import GROUND, Block, Circuit, Ladder, Part, PinUse
from railbench.wiring.parts import box, capacitor, pull_down, relay, resistor, two_ended
from railbench.wiring.terminal.side import enable_gate

_NOTES = [
    "Build three. Join their grounds and their SYNC1 and SYNC2 lines. TX goes to both of the "
    "others; RX_LOW comes from the lower-numbered of them, and RX_HIGH from the higher.",
    "Channel 3 needs no P_POINT, BUTTON, EMERGENCY or BAND parts. Its SERVICE relay is the trip.",
    "Inputs are 3.3 V logic from the generator's shaper and the receiver, which are not drawn.",
]
_INPUTS = ("generator", "excitation", "modulation", "carrier", "p_point", "button")
_BANDS = tuple(f"BAND{kmh}" for kmh in (30, 70, 110, 160, 210))
_RELAYS = ("SERVICE", "EMERGENCY", "AGAINST_LOW", "AGAINST_HIGH", *_BANDS)
_GATE_HOLD = (1e6, "70 ms (62 to 80)")


def atc_circuit(board: BoardSpec, _: TerminalSpec) -> Circuit:
    blocks = [_inputs(), enable_gate(False, _GATE_HOLD), _relays(), _network()]
    return Circuit("ATC: one channel", board, _uses(board), blocks, notes=_NOTES)


def _uses(board: BoardSpec) -> list[PinUse]:
    pins = board.atc_pins
    uses = [PinUse(f"atc.{name}", getattr(pins, name), "input", name.upper()) for name in _INPUTS]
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
        for setting, gpio, net in zip(settings, gpios, _RELAYS, strict=True)
    ]


def _inputs() -> Block:
    figures: list[Part | Ladder] = []
    for net in map(str.upper, _INPUTS):
        wire = f"{net}_IN"
        figures.append(
            Ladder(wire, pull_down(wire), resistor(1e3, wire, net), capacitor(1e-9, net))
        )
    for line in ("SYNC1", "SYNC2"):
        figures.append(Ladder(f"{line}_PIN", resistor(220, f"{line}_PIN", line), pull_down(line)))
    figures += [
        Ladder(net, resistor(470, net, f"{net}_LINE")) for net in ("TX", "RX_LOW", "RX_HIGH")
    ]
    return Block(
        "Inputs and links", "A broken wire reads as no pulses, no press, no sync.", figures
    )


def _relays() -> Block:
    figures: list[Part | Ladder] = []
    for nets in (_RELAYS[:4], _BANDS):
        inputs = " ".join(f"{n}:I{n}={net}" for n, net in enumerate([*nets, *4 * [GROUND]][:8], 1))
        outputs = " ".join(f"{19 - n}:O{n}={net}_COIL" for n, net in enumerate(nets, 1))
        ends = f"{inputs} 9:VCC=FEED", f"{outputs} 10:GND=GND"
        figures.append(box("U", "TBD62783A", "eight high-side switches", *ends, "switches"))
    figures += [Ladder(net, pull_down(net)) for net in _RELAYS]
    figures += [relay(f"{net}_COIL", 3 * ("",), 3 * ("",), net.lower()) for net in _RELAYS]
    note = "Their contacts make the network. Add repeater relays where it needs more than two."
    return Block("Relays", note, figures)


def _network() -> Block:
    def path(start: str, end: str, *contacts: str) -> Ladder:
        nets = [
            start,
            *(f"{contacts[0][0]}{contacts[0][-1]}.{n}" for n in range(1, len(contacts))),
            end,
        ]
        return Ladder(
            start,
            *(
                two_ended("", "contact", "contact", "contact", (one, other), caption=name)
                for name, one, other in zip(contacts, nets, nets[1:], strict=False)
            ),
        )

    return Block(
        "Contact network",
        "One for the unit, drawn for the service wire. The emergency wire's is alike, and so are "
        "the band wires', which start from SUPPLY. Only the trip's contact opens when energised.",
        [
            path("SUPPLY", "FED", "3 trip"),
            path("SUPPLY", "FED", "1 against 3", "2 against 3"),
            path("FED", "RELEASE", "1 service", "2 service"),
            path("FED", "RELEASE", "2 against 1", "3 against 1", "2 service"),
            path("FED", "RELEASE", "1 against 2", "3 against 2", "1 service"),
        ],
    )
