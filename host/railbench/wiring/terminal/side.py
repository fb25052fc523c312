"""What each side has: an enable gate, four drivers, and a multiplexer before its ADC."""

from railbench.wiring.circuit import FIELD_SUPPLY, GROUND, LOGIC_SUPPLY, Block, Ladder, Part
from railbench.wiring.parts import (
    box,
    capacitor,
    decoupling,
    diode,
    n_mosfet,
    p_mosfet,
    pull_down,
    resistor,
    two_ended,
)
from railbench_protocol.messages import CHANNELS


def enable_gate(doubled: bool, hold: tuple[float, str] = (365e3, "25 ms (22 to 30)")) -> Block:
    """The spare halves of its two chips serve the partner's reset, or are tied off."""
    inverter = ("PARTNER_ALIVE", "3V3", "PARTNER_DOWN") if doubled else ("GND", "GND", "")
    edge_detector = box(
        "U",
        "74HC86",
        "quad XOR gate",
        "1:1A=ENABLE 2:1B=DELAYED 4:2A={} 5:2B={} 9:3A=GND 10:3B=GND 12:4A=GND 13:4B=GND".format(
            *inverter
        ),
        f"14:VCC=3V3 3:1Y=EDGE 6:2Y={inverter[2]} 8:3Y= 11:4Y= 7:GND=GND",
        "XOR",
    )
    # Feeding /Q back to the falling trigger keeps the reset from being triggered again. The
    # clear input keeps a glitch at power-up from resetting a partner that runs.
    second_in, second_out = (
        ("12:2B=ASK 11:/2A=IDLE 13:/2CLR=PARTNER_DOWN 14:2RC=BUSY_RC", "10:2Q=BUSY 9:/2Q=IDLE")
        if doubled
        else ("12:2B=GND 11:/2A=3V3 13:/2CLR=GND 14:2RC=", "10:2Q= 9:/2Q=")
    )
    monostable = box(
        "U",
        "74HC4538",
        "dual retriggerable precision monostable",
        f"4:1B=EDGE 5:/1A=3V3 3:/1CLR=3V3 2:1RC=HOLD_RC 1:1C=GND {second_in} 15:2C=GND",
        f"16:VCC=3V3 6:1Q=ARMED 7:/1Q= {second_out} 8:GND=GND",
        "monostable",
    )
    second_edge = box(
        "U",
        "74LVC1G175",
        "D flip-flop with clear",
        "3:D=ARMED 1:CP=EDGE 6:/MR=ARMED",
        "5:VCC=3V3 4:Q=OPEN 2:GND=GND",
        "flip-flop",
    )
    fuse = two_ended("F", "fuse", "0.75 A", "resettable fuse, 16 V", (FIELD_SUPPLY, "FUSED"))
    return Block(
        "Enable gate",
        f"Each edge of ENABLE makes a short pulse on EDGE, which keeps ARMED high for {hold[1]}. "
        "An edge within that time sets OPEN, and FEED is at 12 V until ARMED falls. "
        "/X means active low.",
        [
            edge_detector,
            monostable,
            second_edge,
            Ladder(
                "ENABLE",
                pull_down("ENABLE"),
                resistor(1e3, "ENABLE", "DELAYED"),
                capacitor(330e-12, "DELAYED", rating="C0G"),
            ),
            Ladder(
                "HOLD_RC",
                resistor(hold[0], "HOLD_RC", LOGIC_SUPPLY),
                capacitor(100e-9, "HOLD_RC", rating="C0G or film, 2 %"),
            ),
            Ladder("OPEN", pull_down("OPEN")),
            n_mosfet("OPEN", "SINK"),
            p_mosfet("PASS", "FUSED", "FEED"),
            decoupling(chips=3),
            # Half the supply, since the P-MOSFET's gate takes no more than 12 V.
            Ladder(
                FIELD_SUPPLY, fuse, resistor(10e3, "FUSED", "PASS"), resistor(10e3, "PASS", "SINK")
            ),
        ],
    )


def drivers(outputs: int) -> Block:
    """The firmware reads all four drivers back, so only the diode is left off an unused one."""
    switches = box(
        "U",
        "TBD62783A",
        "eight high-side switches",
        "1:I1=DRIVE0 2:I2=DRIVE1 3:I3=DRIVE2 4:I4=DRIVE3 "
        "5:I5=GND 6:I6=GND 7:I7=GND 8:I8=GND 9:VCC=FEED",
        "18:O1=SW0 17:O2=SW1 16:O3=SW2 15:O4=SW3 14:O5= 13:O6= 12:O7= 11:O8= 10:GND=GND",
        "high-side switches",
    )
    figures: list[Part | Ladder] = [switches]
    figures += [Ladder(f"DRIVE{each}", pull_down(f"DRIVE{each}")) for each in range(CHANNELS)]
    for each in range(CHANNELS):
        switched, readback = f"SW{each}", f"RB{each}"
        divider = resistor(10e3, switched, readback), resistor(2e3, readback, GROUND)
        figures.append(Ladder(switched, *divider))
    figures += [Ladder(f"SW{each}", diode(f"SW{each}", f"OUT{each}")) for each in range(outputs)]
    note = "Each driver is divided to 2.0 V before its diode, so a side reads back only its own."
    return Block("Drivers and readback", note, figures)


def multiplexer() -> Block:
    chip = box(
        "U",
        "74HC4052",
        "dual 4:1 analog multiplexer",
        "12:X0=RB0 14:X1=RB1 15:X2=RB2 11:X3=RB3 1:Y0=IN0 5:Y1=IN1 2:Y2=IN2 4:Y3=IN3",
        "16:VCC=3V3 13:X=READBACK 3:Y=SENSE 10:S0=SELECT0 9:S1=SELECT1 6:/E=GND 7:VEE=GND "
        "8:GND=GND",
        "multiplexer",
    )
    filters = [
        Ladder(f"LINE{n}", resistor(47e3, f"LINE{n}", f"IN{n}"), capacitor(10e-9, f"IN{n}"))
        for n in range(CHANNELS)
    ]
    selects = [Ladder(net, pull_down(net)) for net in ("SELECT0", "SELECT1")]
    note = "A side reads each sense line through 47 kΩ, so it hardly loads it even with no power."
    return Block("Multiplexer", note, [chip, *filters, *selects, decoupling(chips=1)])
