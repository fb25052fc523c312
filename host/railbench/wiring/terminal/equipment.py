"""What the sides share: the loads on OUT0 to OUT3, and the sense lines LINE0 to LINE3."""

from railbench.station import TerminalSpec
from railbench.wiring.circuit import FIELD_SUPPLY, GROUND, Block, Ladder, Part
from railbench.wiring.parts import box, contact, diode, relay, resistor, two_ended
from railbench_protocol.messages import CHANNELS

# A sense line is a divider from the field supply, which outlives the loss of either side.
_BIAS_OHMS = 39e3
_FOOT_OHMS = 1e3
# The divider passes 39/40 of the shunt's voltage, which leaves 10 mV/mA.
_SHUNT_OHMS = 10.2
_DETECTION_OHMS = {"normal": 18e3, "reverse": 7.87e3}
_INPUT_OHMS = 10.5e3
_LED_OHMS = 330


def blocks(spec: TerminalSpec) -> list[Block]:
    if spec.is_signal:
        return [_lamps(spec.lamps)]
    if spec.kind == "point":
        return [_point_relays(), _detection(spec.machines)]
    return [*([_output_relays(spec.outputs)] if spec.outputs else []), _inputs(spec.inputs)]


def leds(spec: TerminalSpec) -> Block:
    figures: list[Part | Ladder] = []
    for channel, name in enumerate(spec.output_names):
        drive, anode = f"DRIVE{channel}", f"LED{channel}"
        led = two_ended("D", "led", "LED", "red, yellow or green", (anode, GROUND), caption=name)
        figures.append(Ladder(drive, resistor(_LED_OHMS, drive, anode, "5 %"), led))
    return Block("LEDs", "An LED's longer leg, the anode, goes to its resistor.", figures)


def _lamps(names: tuple[str, ...]) -> Block:
    figures: list[Part | Ladder] = []
    for channel, name in enumerate(names):
        out, back, line = f"OUT{channel}", f"RETURN{channel}", f"LINE{channel}"
        description = "LED lamp with its own resistor, about 100 mA at 10 V"
        figures.append(
            Ladder(
                out,
                two_ended("LP", "lamp", "100 mA", description, (out, back), caption=name),
                resistor(_SHUNT_OHMS, back, GROUND, "1 %, 1 W"),
                resistor(_FOOT_OHMS, back, line),
                resistor(_BIAS_OHMS, line, FIELD_SUPPLY),
            )
        )
    note = "A line rests at 300 mV, and its lamp adds 10 mV/mA. Use LED lamps, not filaments."
    return Block("Lamps and sense lines", note, figures + _biased_lines(len(names)), shared=True)


def _point_relays() -> Block:
    """The interlock is in the motor's feed. In the coils' feed, the first to ask would win."""
    machine = box(
        "M",
        "point machines",
        "lock and motors, 2 A in all; for more, put contactors here",
        ":unlock=UNLOCK :normal=TO_NORMAL :reverse=TO_REVERSE :common=MOTOR-",
        "",
    )
    supply = box("PS", "motor supply", "fused, up to 30 V DC", "", ":+=MOTOR+ :-=MOTOR-")
    return Block(
        "Point relays",
        "The motor is fed only while unlocked. Each direction's feed passes a break contact of "
        "the other's relay, so both gives neither.",
        [
            relay("OUT0", ("MOTOR+", "", "UNLOCK"), ("MOTOR+", "", "THROW"), "unlock"),
            relay("OUT1", ("THROW", "", "ASK_N"), ("ASK_R", "TO_REVERSE", ""), "normal"),
            relay("OUT2", ("THROW", "", "ASK_R"), ("ASK_N", "TO_NORMAL", ""), "reverse"),
            *_coil_diodes(3),
            supply,
            machine,
        ],
        shared=True,
    )


def _detection(machines: int) -> Block:
    contacts = [
        _switched(n, f"{position.upper()}{n}", ohms, f"machine {n + 1} {position}")
        for n in range(machines)
        for position, ohms in _DETECTION_OHMS.items()
    ]
    note = "A machine's line is at 900 mV when it lies normal, 1600 mV reverse, and else 300 mV."
    return Block("Detection and sense lines", note, [*contacts, *_biased_lines()], shared=True)


def _output_relays(names: tuple[str, ...]) -> Block:
    relays = [relay(f"OUT{n}", ("",) * 3, ("",) * 3, name) for n, name in enumerate(names)]
    note = "The contacts are yours to wire. A released relay must be the safe state."
    return Block("Output relays", note, [*relays, *_coil_diodes(len(names))], shared=True)


def _inputs(names: tuple[str, ...]) -> Block:
    contacts = [_switched(n, f"INPUT{n}", _INPUT_OHMS, name) for n, name in enumerate(names)]
    note = "A line is at 1300 mV while its contact is closed, and else 300 mV."
    return Block("Inputs and sense lines", note, [*contacts, *_biased_lines()], shared=True)


def _switched(channel: int, net: str, ohms: float, caption: str) -> Ladder:
    switch = contact(FIELD_SUPPLY, net, caption)
    return Ladder(FIELD_SUPPLY, switch, resistor(ohms, net, f"LINE{channel}"))


def _coil_diodes(count: int) -> list[Ladder]:
    return [Ladder(f"OUT{each}", diode(GROUND, f"OUT{each}")) for each in range(count)]


def _biased_lines(first: int = 0) -> list[Ladder]:
    """Unused lines too: the firmware takes a line at 0 V for a fault."""
    return [
        Ladder(line, resistor(_BIAS_OHMS, line, FIELD_SUPPLY), resistor(_FOOT_OHMS, line, GROUND))
        for line in (f"LINE{channel}" for channel in range(first, CHANNELS))
    ]
