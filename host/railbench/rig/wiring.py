"""The lab rig's circuit, which the emulated lab models. docs/lab.md tells what each part gives."""

from railbench.boards import BoardSpec
from railbench.station import TerminalSpec
from railbench.wiring.circuit import (
    FIELD_SUPPLY,
    GROUND,
    LOGIC_SUPPLY,
    Block,
    Circuit,
    Ladder,
    Part,
    PinRole,
    PinUse,
    numbered_uses,
)
from railbench.wiring.parts import (
    box,
    capacitor,
    decoupling,
    diode,
    high_side_switches,
    n_mosfet,
    pull_down,
    relay,
    resistor,
)
from railbench_protocol.messages import CHANNELS

_NOTES = [
    "T.X is net X of the terminal's circuit, built with four lamps and a point's memory. "
    f"Join the two circuits' {GROUND} and {FIELD_SUPPLY}, and never their {LOGIC_SUPPLY}.",
    "Side B has a rig of its own, with only power and reset, probes and drivers.",
]
_INPUTS = {"sense", "driver", "drive_probe", "enable_probe", "partner_reset_probe"}
_CHANNELS = range(CHANNELS)


def rig_circuit(board: BoardSpec, terminal: TerminalSpec) -> Circuit:
    blocks = [_power_and_reset(), _probes(), _drivers(), _loads(), _senses()]
    if terminal.B is not None:
        blocks.append(_side_link())
    return Circuit("rig of side A", board, _uses(board), blocks, notes=_NOTES)


def _uses(board: BoardSpec) -> list[PinUse]:
    uses = []
    for name, gpios in board.rig_pins.model_dump().items():
        role: PinRole = "input" if name in _INPUTS else "output"
        net = "RESET_BOARD" if name == "reset" else name.upper()
        if isinstance(gpios, int):
            uses.append(PinUse(f"rig.{name}", gpios, role, net))
        else:
            uses += numbered_uses(f"rig.{name}", gpios, role, net)
    return uses


def _power_and_reset() -> Block:
    inputs, outputs = "5:IN=VBUS_HOST 4:EN=POWER", "1:OUT=VBUS_BOARD 3:/OC= 2:GND=GND"
    return Block(
        "Power and reset",
        "Cut the 5 V wire of the board's USB cable, and take it through this switch.",
        [
            box("U", "TPS2051B", "USB power switch, SOT-23-5", inputs, outputs, "power switch"),
            Ladder("VBUS_HOST", capacitor(100e-9, "VBUS_HOST")),
            Ladder("VBUS_BOARD", resistor(220, "VBUS_BOARD", GROUND, "5 %, 0.25 W")),
            *(Ladder(net, pull_down(net)) for net in ("POWER", "RESET_BOARD")),
            n_mosfet("RESET_BOARD", "T.RESET"),
        ],
    )


def _probes() -> Block:
    lines = {f"DRIVE{n}": f"DRIVE_PROBE{n}" for n in _CHANNELS}
    lines |= {net: f"{net}_PROBE" for net in ("ENABLE", "PARTNER_RESET")}
    return Block(
        "Probes",
        "Each resistor goes between the board's pin and the rest of its net, which the probe "
        "joins. So the rig reads the line, or overrules the board.",
        [
            Ladder(f"T.{net}_PIN", resistor(470, f"T.{net}_PIN", probe))
            for net, probe in lines.items()
        ],
    )


def _drivers() -> Block:
    dividers: list[Part | Ladder] = [_divider(f"T.SW{n}", f"DRIVER{n}") for n in _CHANNELS]
    return Block("Drivers", "What this side gives power to, before its diodes.", dividers)


def _loads() -> Block:
    amplifiers = box(
        "U",
        "LM324",
        "quad op-amp",
        "3:1+=SET0 2:1-=T.SHUNT0 5:2+=SET1 6:2-=T.SHUNT1 "
        "10:3+=SET2 9:3-=T.SHUNT2 12:4+=SET3 13:4-=T.SHUNT3",
        "4:V+=+12V 1:1OUT=GATE0 7:2OUT=GATE1 8:3OUT=GATE2 14:4OUT=GATE3 11:V-=GND",
        "op-amps",
    )
    fed = [(f"FEED{n}", f"FED{n}") for n in _CHANNELS]
    feeds = high_side_switches(FIELD_SUPPLY, [*fed, ("SENSE_OUTPUTS", "IMITATE")])
    figures: list[Part | Ladder] = [amplifiers, feeds]
    for n in _CHANNELS:
        load, level, ends = f"LOAD{n}", f"SET{n}", f"2:D=TOP{n} 3:S=FOOT{n}"
        figures += [
            box("Q", "IRLZ44N", "N-MOSFET, TO-220, on a heat sink", f"1:G=GATE{n}", ends, "N-MOS"),
            Ladder(load, pull_down(load), resistor(10e3, load, level), capacitor(100e-9, level)),
            Ladder(f"FEED{n}", pull_down(f"FEED{n}")),
            Ladder(f"T.OUT{n}", diode(f"T.OUT{n}", f"TOP{n}")),
            relay(
                "IMITATE",
                (f"FED{n}", f"T.OUT{n}", f"TOP{n}"),
                (f"FOOT{n}", f"T.RETURN{n}", f"T.SHUNT{n}"),
                f"load {n}",
            ),
        ]
    figures += [
        n_mosfet("SENSE_OUTPUTS", "ERASING"),
        Ladder(
            "ERASING",
            resistor(2.2e3, "ERASING", FIELD_SUPPLY),
            capacitor(22e-6, "ERASING", "T.ERASE", "bipolar, 25 V"),
        ),
    ]
    note = (
        "Each takes a lamp's place, and draws 1 mA for each 10 mV that its PWM gives on SET. "
        "SENSE_OUTPUTS moves them past the terminal's switches, and erases a point's memory."
    )
    return Block("Loads", note, figures)


def _senses() -> Block:
    comparators = box(
        "U",
        "LM339",
        "quad comparator",
        "5:1+=T.SHUNT0 4:1-=LIMIT 7:2+=T.SHUNT1 6:2-=LIMIT "
        "9:3+=T.SHUNT2 8:3-=LIMIT 11:4+=T.SHUNT3 10:4-=LIMIT",
        "3:V+=+12V 2:1OUT=LIT0 1:2OUT=LIT1 14:3OUT=LIT2 13:4OUT=LIT3 12:GND=GND",
        "comparators",
    )
    selector = box(
        "U",
        "74HC157",
        "quad 2:1 multiplexer",
        "2:1I0=LIT0 3:1I1=ON0 5:2I0=LIT1 6:2I1=ON1 11:3I0=LIT2 10:3I1=ON2 14:4I0=LIT3 13:4I1=ON3 "
        "1:S=SENSE_OUTPUTS 15:/E=GND",
        "16:VCC=3V3 4:1Y=SENSE0 7:2Y=SENSE1 9:3Y=SENSE2 12:4Y=SENSE3 8:GND=GND",
        "multiplexer",
    )
    return Block(
        "Senses",
        "SENSE is high for 10 mA in a lamp's shunt or, with SENSE_OUTPUTS, for power on an output.",
        [
            comparators,
            selector,
            Ladder(
                LOGIC_SUPPLY, resistor(33e3, LOGIC_SUPPLY, "LIMIT"), resistor(1e3, "LIMIT", GROUND)
            ),
            Ladder("SENSE_OUTPUTS", pull_down("SENSE_OUTPUTS")),
            *(Ladder(f"LIT{n}", resistor(10e3, f"LIT{n}", LOGIC_SUPPLY)) for n in _CHANNELS),
            *(_divider(f"T.OUT{n}", f"ON{n}") for n in _CHANNELS),
            decoupling(chips=1),
        ],
    )


def _side_link() -> Block:
    switches = box(
        "U",
        "74HC4066",
        "quad analog switch",
        "1:1Y=T.A.TX_OUT 4:2Y=T.B.TX_OUT 13:1E=JOINED 5:2E=JOINED 6:3E=GND 12:4E=GND",
        "14:VCC=3V3 2:1Z=T.B.RX_IN 3:2Z=T.A.RX_IN 7:GND=GND",
        "switches",
    )
    return Block(
        "Side link",
        "These take the place of the two wires between the sides' UARTs.",
        [
            switches,
            n_mosfet("CUT_SIDE_LINK", "JOINED"),
            Ladder("CUT_SIDE_LINK", pull_down("CUT_SIDE_LINK")),
            Ladder("JOINED", resistor(10e3, "JOINED", LOGIC_SUPPLY)),
            decoupling(chips=1),
        ],
    )


def _divider(field_net: str, logic_net: str) -> Ladder:
    return Ladder(
        field_net, resistor(10e3, field_net, logic_net), resistor(3.6e3, logic_net, GROUND)
    )
