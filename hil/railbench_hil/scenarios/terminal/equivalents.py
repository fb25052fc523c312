"""The parts of the terminal's circuit that have no faults of their own in the sweep, and why."""

from railbench_hil.fmea.study import Equivalent

EQUIVALENTS = (
    Equivalent(
        r"(74HC86|74LVC1G17|74HC4538|74LVC1G175|AO3400A): .*(ENABLE|DELAYED|ARMED|SINK)\b.*"
        r"|[\d.]+ (kΩ|pF|nF|A): (ENABLE|DELAYED|HOLD_RC|OPEN|FUSED|PASS|\+12V FUSED|FEED GND).*",
        "switch gate",
        "The first gate's logic, timing and fuse can only keep it shut, or keep it open.",
    ),
    Equivalent(
        r"74HC4538: .*HOLD2_RC.*|[\d.]+ (kΩ|nF): (HOLD2_RC .*|OPEN2 GND)",
        "switch second gate",
        "Likewise for the second gate.",
    ),
    Equivalent(
        r"74HC08: .*",
        r"switch (upper|lower) return \d",
        "An AND gate that sticks leaves its return switch open or shorted.",
    ),
    Equivalent(
        r"LED: RETURN\d DRAIN\d",
        r"switch upper return \d|wire RETURN\d",
        "Open, it is its return switch open. Shorted, it reads as an earth while its relay is on.",
    ),
    Equivalent(
        r"4\.7 kΩ: (DRIVE\d|SELECT\d|BANK\d|PARTNER_ALIVE|PARTNER_RESET) GND",
        r"pin (DRIVE|SELECT|BANK|PARTNER).*",
        "A shorted pull-down is its pin low. An open one matters only while the board is off, "
        "when the gates are shut.",
    ),
    Equivalent(
        r"100 nF: 3V3 GND",
        "supply 3V3",
        "A shorted decoupling capacitor loses the supply, and an open one lets it dip.",
    ),
    Equivalent(
        r"[\d.]+ ([kM]Ω|nF): .*\b(RB\d|IN\d|TAP\d|TOP\d|FOOT\d|DRIVER_SUM|GATES|\w+_TAP)\b.*",
        r"switch input \w+",
        "A divider or filter that fails takes its input of the multiplexer to a rail. That input "
        "open reads as ground, and shorted as the supply.",
    ),
    Equivalent(
        r"74LVC1G08: .*|10 kΩ: LINE\d LOADED\d",
        r"switch probe \d",
        "These leave a probe open or shorted.",
    ),
    Equivalent(
        r"contact: \+12V (INPUT|NORMAL|REVERSE)\d",
        r"wire LINE\d",
        "A track relay's or a point's contact is fail-safe by construction: see the assumptions. "
        "Open, it is an occupied track or a lost detection, which every trial brings.",
    ),
    Equivalent(
        r"[\d.]+ [kM]?Ω: .*\b(LINE\d|MEMORY|SHUNT\d)\b.*",
        r"wire LINE\d",
        "A line's resistors that fail take it to a rail, or leave it at rest.",
    ),
    Equivalent(
        r"G5V-2: OUT\d RETURN\d|1N4002: RETURN\d OUT\d|(100|47) kΩ: (RETURN\d|COMMON) .*",
        r"wire (OUT|RETURN)\d",
        "An open coil is its wire open, and a shorted coil or diode is its wire low. A return's "
        "bias that fails leaves it low or high. An output relay's own contacts are the user's.",
    ),
    Equivalent(
        r"point machines: .*|4\.7 kΩ: COMMON MOTOR_COMMON",
        r"wire (UNLOCK|TO_NORMAL|TO_REVERSE|\w*COMMON)",
        "A winding that fails is its wire open or low. The resistor between the commons, shorted, "
        "is a return contact shorted, and open it hides a false feed as an open wire does.",
    ),
    Equivalent(
        r"74HC238: .*|.*: PULSE\d .*|1N4002: (SET_\w+|ERASE) \+12V",
        r"switch writer \d",
        "These leave a coil of the memory without its pulse, or give it one too many.",
    ),
    Equivalent(
        r"74LVC2G17: .*|wire: .*|[\d.]+ k?Ω: (RX_IN|OPEN_IN|LINK_TX|OPEN OPEN_OUT).*",
        r"wire (TX|OPEN)_OUT",
        "The buffer and its resistors leave a wire from the partner open, low or high.",
    ),
    Equivalent(
        r"74LVC1G11: .*|[\d.]+ (k?Ω|[nµ]F): (BUSY|PULSE|PULL)\w* \w+",
        "switch reset switch",
        "The reset's logic can only give no pulse, or hold the partner in reset.",
    ),
)
