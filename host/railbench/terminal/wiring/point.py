"""A point's relays, its detection, and the memory of the positions that it holds."""

from railbench.terminal.wiring.equipment import (
    UNUSED_POLE,
    biased,
    biased_lines,
    coil_ends,
    return_bias,
    switched,
)
from railbench.wiring.circuit import FIELD_SUPPLY, GROUND, Block, Ladder, Part
from railbench.wiring.parts import box, capacitor, decoupling, diode, n_mosfet, relay, resistor

_POSITION_OHMS = {"normal": 18e3, "reverse": 7.87e3}
# By the address that the select pins give.
MEMORY_COILS = {1: "SET_NORMAL", 2: "SET_REVERSE", 3: "ERASE"}


def blocks(machines: int) -> list[Block]:
    return [_memory_drivers(), _relays(), _detection(machines), _memory()]


def _relays() -> Block:
    """A point's relays. They interlock in the motor's feed: in the coils', the first would win."""
    machines = box(
        "M",
        "point machines",
        "lock and motors, 2 A in all; for more, put contactors here",
        ":unlock=UNLOCK :normal=TO_NORMAL :reverse=TO_REVERSE :lock-=COMMON :motor-=MOTOR_COMMON",
        "",
    )
    supply = box("PS", "motor supply", "fused, 12 to 30 V DC", "", ":+=MOTOR+ :-=GND")
    # Marked as off the board, the relays have wires both to the sides and to the machines.
    relays = {
        ("unlock feed",): (0, "unlock", ("MOTOR+", "", "UNLOCK"), UNUSED_POLE),
        ("unlock return",): (0, "unlock return", (GROUND, "", "COMMON"), UNUSED_POLE),
        ("normal make", "normal break"): (
            1, "normal", ("MOTOR+", "", "ASK_N"), ("ASK_R", "TO_REVERSE", ""),
        ),
        ("reverse make", "reverse break"): (
            2, "reverse", ("MOTOR+", "", "ASK_R"), ("ASK_N", "TO_NORMAL", ""),
        ),
        ("normal return",): (1, "normal return", ("COMMON", "", "MOTOR_COMMON"), UNUSED_POLE),
        ("reverse return",): (2, "reverse return", ("COMMON", "", "MOTOR_COMMON"), UNUSED_POLE),
    }  # fmt: skip
    figures: list[Part | Ladder] = [
        relay(f"OUT{channel}", first, second, note, f"RETURN{channel}")
        .switching(*contacts)
        .off_board()
        for contacts, (channel, note, first, second) in relays.items()
    ]
    return Block(
        "Point relays",
        "The lock and the motor are switched at both ends, so a welded contact or a false feed "
        "moves nothing, and shows on COMMON. Each direction's feed passes a break contact of the "
        "other's relay, so both gives neither.",
        [
            *figures,
            *coil_ends(3),
            return_bias("COMMON"),
            Ladder("COMMON", resistor(4.7e3, "COMMON", "MOTOR_COMMON").off_board()),
            supply.off_board(),
            machines,
        ],
        shared=True,
    )


def _detection(machines: int) -> Block:
    contacts = [
        switched(f"LINE{n}", f"{position.upper()}{n}", ohms, f"machine {n + 1} {position}")
        for n in range(machines)
        for position, ohms in _POSITION_OHMS.items()
    ]
    note = "A machine's line is at 900 mV when it lies normal, 1600 mV reverse, and else 300 mV."
    return Block("Detection and sense lines", note, [*contacts, *biased_lines()], shared=True)


def _memory_drivers() -> Block:
    decoder = box(
        "U",
        "74HC238",
        "3-to-8 decoder",
        "1:A0=SELECT0 2:A1=SELECT1 3:A2=GND 4:/E1=GND 5:/E2=GND 6:E3=STROBE",
        "16:VCC=3V3 15:Y0= 14:Y1=WRITE1 13:Y2=WRITE2 12:Y3=WRITE3 11:Y4= 10:Y5= 9:Y6= 7:Y7= "
        "8:GND=GND",
        "decoder",
    )
    figures: list[Part | Ladder] = [decoder, decoupling(chips=1)]
    for address, coil in MEMORY_COILS.items():
        drain = f"PULSE{address}"
        figures += [
            n_mosfet(f"WRITE{address}", drain).switching(f"writer {address}"),
            Ladder(
                drain,
                resistor(2.2e3, drain, FIELD_SUPPLY),
                capacitor(22e-6, drain, coil, "bipolar, 25 V"),
            ),
        ]
    note = "Each coil is pulsed through a capacitor, so that a failed side cannot hold it."
    return Block("Writing the memory", note, figures)


def _memory() -> Block:
    figures: list[Part | Ladder] = []
    for position, ohms in _POSITION_OHMS.items():
        coil, held = f"SET_{position.upper()}", f"HELD_{position.upper()}"
        latch = box(
            "K",
            "latching relay",
            "two 12 V coils, moves within 4 ms, one contact",
            f":+=+12V :set={coil} :reset=ERASE",
            f":COM=+12V :NO={held}",
            f"{position} held",
        )
        figures += [
            latch.switching(f"{position} memory").off_board(),
            Ladder(held, resistor(ohms, held, "MEMORY").off_board()),
        ]
    figures += [Ladder(coil, diode(coil, FIELD_SUPPLY)) for coil in MEMORY_COILS.values()]
    note = "MEMORY is at 300 mV, 900 with normal held, 1600 with reverse, and 2070 with both."
    return Block("Memory", note, [*figures, biased("MEMORY")], shared=True)
