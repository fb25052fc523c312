"""The circuit that the sides share: the loads between OUTn and RETURNn, and the sense lines."""

from railbench.station import TerminalSpec
from railbench.wiring.circuit import FIELD_SUPPLY, GROUND, Block, Ladder, Part
from railbench.wiring.parts import contact, diode, relay, resistor, two_ended
from railbench_protocol.messages import CHANNELS

# A sense line is a divider from the field supply, which outlives the loss of either side.
_BIAS_OHMS = 39e3
_FOOT_OHMS = 1e3
# The divider passes 39/40 of the shunt's voltage, which leaves 10 mV/mA.
_SHUNT_OHMS = 10.2
_INPUT_OHMS = 10.5e3
_LED_OHMS = 330
# The LED in its return takes 2 V.
_OUTPUT_COIL = "9 V high-sensitivity"
UNUSED_POLE = ("", "", "")


def blocks(spec: TerminalSpec) -> list[Block]:
    if spec.is_signal:
        return [_lamps(spec.lamps)]
    return [*([_output_relays(spec.outputs)] if spec.outputs else []), _inputs(spec.inputs)]


def leds(spec: TerminalSpec) -> Block:
    figures: list[Part | Ladder] = []
    for channel, name in enumerate(spec.output_names):
        drive, anode = f"DRIVE{channel}", f"LED{channel}"
        led = two_ended("D", "led", "LED", "red, yellow or green", (anode, GROUND), caption=name)
        figures.append(Ladder(drive, resistor(_LED_OHMS, drive, anode, "5 %"), led))
    return Block("LEDs", "An LED's longer leg, the anode, goes to its resistor.", figures)


def coil_ends(count: int) -> list[Ladder]:
    """Each coil's diode, and the bias of its return."""
    diodes = [Ladder(f"OUT{n}", diode(f"RETURN{n}", f"OUT{n}")) for n in range(count)]
    return diodes + [return_bias(f"RETURN{n}") for n in range(count)]


def return_bias(net: str) -> Ladder:
    """Holds an open return near 3.5 V, so that it reads as neither earthed nor fed."""
    return Ladder(net, resistor(100e3, net, FIELD_SUPPLY), resistor(47e3, net, GROUND))


def switched(line: str, net: str, ohms: float, caption: str) -> Ladder:
    """A contact that lifts a line, with its resistor beside it, so that only the line is a wire."""
    switch = contact(FIELD_SUPPLY, net, caption).off_board()
    return Ladder(FIELD_SUPPLY, switch, resistor(ohms, net, line).off_board())


def biased(line: str, foot: str = GROUND) -> Ladder:
    """A sense line's divider. Unused lines need one too: the firmware takes 0 V for a fault."""
    parts = resistor(_BIAS_OHMS, line, FIELD_SUPPLY), resistor(_FOOT_OHMS, line, foot)
    return Ladder(line, *(part.off_board() for part in parts))


def biased_lines(first: int = 0) -> list[Ladder]:
    return [biased(f"LINE{channel}") for channel in range(first, CHANNELS)]


def _lamps(names: tuple[str, ...]) -> Block:
    figures: list[Part | Ladder] = []
    for channel, name in enumerate(names):
        out, back, shunt = f"OUT{channel}", f"RETURN{channel}", f"SHUNT{channel}"
        description = "LED lamp with its own resistor, about 100 mA at 10 V"
        lamp = two_ended("LP", "lamp", "100 mA", description, (out, back), caption=name)
        figures += [
            Ladder(out, lamp.off_board()),
            return_bias(back),
            Ladder(shunt, resistor(_SHUNT_OHMS, shunt, GROUND, "1 %, 1 W").off_board()),
            biased(f"LINE{channel}", shunt),
        ]
    note = "A line rests at 300 mV, and its lamp adds 10 mV/mA. Use LED lamps, not filaments."
    return Block("Lamps and sense lines", note, figures + biased_lines(len(names)), shared=True)


def _output_relays(names: tuple[str, ...]) -> Block:
    relays = [
        relay(f"OUT{n}", UNUSED_POLE, UNUSED_POLE, name, f"RETURN{n}", _OUTPUT_COIL).off_board()
        for n, name in enumerate(names)
    ]
    note = "The contacts are yours to wire. A released relay must be the safe state."
    return Block("Output relays", note, [*relays, *coil_ends(len(names))], shared=True)


def _inputs(names: tuple[str, ...]) -> Block:
    contacts = [
        switched(f"LINE{n}", f"INPUT{n}", _INPUT_OHMS, each) for n, each in enumerate(names)
    ]
    note = "A line is at 1300 mV while its contact is closed, and else 300 mV."
    return Block("Inputs and sense lines", note, [*contacts, *biased_lines()], shared=True)
