"""The parts that circuits are made of, and their pin numbers."""

from railbench.wiring.circuit import GROUND, LOGIC_SUPPLY, Ladder, Part, Pin, Symbol

# An undriven RP2350 pin can stick near 2.2 V unless it is pulled down by under 8 kΩ (erratum E9).
PULL_DOWN_OHMS = 4700

_PREFIXES = ((1e6, "M"), (1e3, "k"), (1, ""), (1e-6, "µ"), (1e-9, "n"), (1e-12, "p"))


def two_ended(
    letter: str,
    symbol: Symbol,
    value: str,
    description: str,
    nets: tuple[str, str],
    amount: float | None = None,
    caption: str = "",
) -> Part:
    """A part with two pins. The first net is a diode's anode."""
    names = ("A", "K") if symbol in ("diode", "led") else ("1", "2")
    first, second = (Pin("", name, net) for name, net in zip(names, nets, strict=True))
    return Part(letter, symbol, value, description, (first,), (second,), amount, caption)


def resistor(ohms: float, one: str, other: str, rating: str = "1 %") -> Part:
    value = _with_prefix(ohms, "Ω")
    return two_ended("R", "resistor", value, f"resistor, {rating}", (one, other), ohms)


def capacitor(farads: float, one: str, other: str = GROUND, rating: str = "X7R, 25 V") -> Part:
    value = _with_prefix(farads, "F")
    return two_ended("C", "capacitor", value, f"capacitor, {rating}", (one, other), farads)


def diode(anode: str, cathode: str) -> Part:
    return two_ended("D", "diode", "1N4002", "silicon diode, 1 A", (anode, cathode))


def contact(one: str, other: str, caption: str) -> Part:
    description = "dry contact of the equipment, good for 0.5 mA"
    return two_ended("S", "contact", "contact", description, (one, other), caption=caption)


def wire(one: str, other: str, outside: bool = False) -> Ladder:
    part = two_ended("", "wire", "wire", "wire", (one, other))
    return Ladder(one, part.off_board() if outside else part)


def pull_down(net: str) -> Part:
    return resistor(PULL_DOWN_OHMS, net, GROUND)


def decoupling(chips: int) -> Ladder:
    """One capacitor for each chip on the logic supply."""
    return Ladder(LOGIC_SUPPLY, *(capacitor(100e-9, LOGIC_SUPPLY) for _ in range(chips)))


def box(letter: str, value: str, description: str, left: str, right: str, note: str = "") -> Part:
    """A part with named pins, each written `number:name=net`. A pin with no net is left open."""
    return Part(letter, "box", value, description, _pins(left), _pins(right), caption=note)


def n_mosfet(gate: str, drain: str, source: str = GROUND) -> Part:
    """A switch that 3.3 V turns on, with its source at or near ground."""
    right = f"3:D={drain} 2:S={source}"
    return box("Q", "AO3400A", "N-MOSFET, SOT-23", f"1:G={gate}", right, "N-MOS")


def p_mosfet(gate: str, source: str, drain: str) -> Part:
    right = f"2:S={source} 3:D={drain}"
    return box("Q", "AO3401A", "P-MOSFET, SOT-23", f"1:G={gate}", right, "P-MOS")


def high_side_switches(supply: str, channels: list[tuple[str, str]]) -> Part:
    """Each channel is the nets of its input and its output. The spare ones are tied off."""
    eight = list(enumerate([*channels, *8 * [(GROUND, "")]][:8], 1))
    inputs = " ".join(f"{n}:I{n}={net}" for n, (net, _) in eight)
    outputs = " ".join(f"{19 - n}:O{n}={net}" for n, (_, net) in eight)
    ends = f"{inputs} 9:VCC={supply}", f"{outputs} 10:GND=GND"
    return box("U", "TBD62783A", "eight high-side switches", *ends, "high-side switches")


def relay(
    coil: str,
    first_pole: tuple[str, ...],
    second_pole: tuple[str, ...],
    note: str,
    foot: str = GROUND,
    winding: str = "12 V",
) -> Part:
    """A two-pole relay. Each pole is the nets of its common, normally closed and open contacts."""
    poles = "4:COM1={} 6:NC1={} 8:NO1={} 13:COM2={} 11:NC2={} 9:NO2={}"
    contacts = poles.format(*first_pole, *second_pole)
    description = f"relay, {winding} coil, two changeover contacts"
    return box("K", "G5V-2", description, f"1:coil={coil} 16:coil={foot}", contacts, note)


def _pins(text: str) -> tuple[Pin, ...]:
    fields = (each.replace("=", ":").split(":") for each in text.split())
    return tuple(Pin(number, name, net or None) for number, name, net in fields)


def _with_prefix(amount: float, unit: str) -> str:
    scale, prefix = next(each for each in _PREFIXES if amount >= each[0])
    return f"{amount / scale:.3g} {prefix}{unit}"
