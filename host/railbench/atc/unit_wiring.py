"""The circuit that an ATC's three channels share: their sources, and the brake loop."""

from railbench.wiring.circuit import Block, Ladder
from railbench.wiring.parts import box, two_ended

_OTHER_WIRES = ("EMERGENCY", *(f"BAND{kmh}" for kmh in (30, 70, 110, 160, 210)))


def sources() -> Block:
    supplies = (
        ("BATTERY", "battery", "the car's battery, which feeds each channel's 12 V and USB power"),
        ("EXCITER", "exciter", "the generators' 60 Hz excitation"),
        ("RECEIVER", "receiver", "the cab signal receiver, and its supply"),
    )
    parts = [box("PS", value, what, "", f":out={net}").off_board() for net, value, what in supplies]
    return Block("Sources", "One of each for the unit.", [*parts], shared=True)


def brake_loop() -> Block:
    others = " ".join(f":{name}={name}_WIRE" for name in _OTHER_WIRES)
    monitor = box(
        "A",
        "insulation monitor",
        "opens its contact when the loop leaks to the car's body or battery",
        ":L+=LOOP :L-=RETURN",
        ":contact=LEAK :contact=GND",
    )
    inputs = f":SERVICE=SERVICE_WIRE {others} :return=RETURN"
    return Block(
        "Contact network",
        "One for the unit, drawn for the service wire. The emergency wire's has no service cut, "
        "and the band wires' start from LOOP. Only channel 3's trip and service cut open when "
        "energised. The loop is isolated, so one wire that touches anything feeds no other.",
        [
            box("PS", "isolated supply", "DC converter, isolated", "", ":+=LOOP :-=RETURN"),
            monitor.switching("monitor"),
            box("", "other networks", "the six other wires' contacts", ":feed=LOOP", others),
            box("A", "brake controller", "the train's own", inputs, "").off_board(),
            _path("LOOP", "FED", "3 trip", "3 service cut"),
            _path("LOOP", "FED", "1 against 3", "2 against 3"),
            _path("FED", "SERVICE_WIRE", "1 service", "2 service"),
            _path("FED", "SERVICE_WIRE", "2 against 1", "3 against 1", "2 service"),
            _path("FED", "SERVICE_WIRE", "1 against 2", "3 against 2", "1 service"),
        ],
        shared=True,
    )


def _path(start: str, end: str, *contacts: str) -> Ladder:
    between = (f"{contacts[0][0]}{contacts[0][-1]}.{n}" for n in range(1, len(contacts)))
    nets = [start, *between, end]
    return Ladder(
        start,
        *(
            two_ended("", "contact", "contact", "contact", (one, other), caption=name)
            for name, one, other in zip(contacts, nets, nets[1:], strict=False)
        ),
    )
