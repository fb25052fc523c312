"""Random scripts for a field terminal: any faults at once, or one loss at a time."""

import json
from dataclasses import dataclass
from random import Random

from railbench.station.heads import HEADS
from railbench.station.terminals import POINT_OUTPUTS
from railbench_hil.campaigns import draws
from railbench_hil.campaigns.script import Check, Event, Script

_RELAYS = ("out1", "out2", "out3", "out4")
_OTHER_PINS = ("enable", "select0", "select1", "readback", "sense")
_PARTNER_PINS = ("partner_alive", "partner_reset", "link_tx", "link_rx")
_POINT_FAULTS = (
    ("point.obstruct()", "point.clear_obstruction()"),
    ("point.break_detection()", "point.mend_detection()"),
)
_BOARDS = (*6 * ["w5500-evb-pico"], "esp32-w5500", "pico-w", "esp32", "pico", "pico2")
_WIFI_BOARDS = ("pico-w", "esp32")
_SERIAL_BOARDS = ("pico", "pico2")

_STORM_MS = 2600
_FAULTS_MS = (4, 15, 40, 120, 300, 600, 900, 1200)
# About a pass, the gate's hold, the partner's patience, a message's life, and the watchdog.
_HANGS_MS = (4, 8, 14, 20, 30, 100, 280, 700, 1100)
_WATCHDOG_MS = 1000
# T12 allows 2 s for a part to be back in service, and Wi-Fi takes one more to join.
_RECOVERY_MS = 2000
_JOIN_MS = 1000
_EXPIRY_MS = 1000


@dataclass(frozen=True)
class _Unit:
    variable: str
    kind: str
    settings: str
    outputs: tuple[str, ...]
    commands: tuple[str, ...]
    """As Python, with the safe one first."""
    board: str
    serial: bool
    sides: str
    starter: bool

    def side(self, name: str) -> str:
        return f'{self.variable}.side("{name}")'

    def obeys(self, command: str, *before: str) -> Check:
        return Check("T12", f"disobedience(bench, {self.variable}, {command})", before)


def terminal_script(random: Random) -> Script:
    one_at_a_time = random.random() < 0.15
    unit = _any_unit(random, doubled=one_at_a_time or random.random() < 0.8)
    options = draws.some_of(
        random,
        {
            f'board="{unit.board}"': unit.board != _BOARDS[0],
            'link="serial"': unit.serial and unit.board not in _SERIAL_BOARDS,
            "doubled=False": unit.sides == "A",
            'wiring="starter"': unit.starter,
            "keyed=False": 0.5,
            "strict=True": 0.15,
            f"ticks_wrap_after_ms={random.randrange(100, 3000)}": 0.5,
        },
    )
    first = random.choice(unit.commands[1:])
    opening, events, closing = (_single_losses if one_at_a_time else _storm)(random, unit, first)
    closing.append(draws.no_crash(events, _WATCHDOG_MS))
    # A throw that the motor cannot finish is a steady output, which no loss may interrupt.
    lasting = ", throw_ms=60000" * (one_at_a_time and unit.kind == "point")
    build = f'{unit.variable} = bench.terminal("{unit.kind}"{unit.settings}{lasting}'
    seed = random.randrange(10**6)
    return Script(seed, build, tuple(options), (opening,), tuple(events), tuple(closing))


def _any_unit(random: Random, doubled: bool) -> _Unit:
    kind = random.choices(("colour-light", "position-light", "point", "io"), (5, 2, 2, 1))[0]
    outputs: tuple[str, ...]
    commands: list[object]
    if kind == "point":
        variable, settings, outputs = "point", f", machines={random.randint(1, 4)}", POINT_OUTPUTS
        commands = ["hold", "normal", "reverse"]
    elif kind == "io":
        variable, settings, outputs = "relays", "", _RELAYS
        commands = ["off", *(sorted(random.sample(outputs, count)) for count in (1, 2, 2, 3, 4))]
    else:
        heads = list(HEADS[kind])
        head = random.choice((heads[0], random.choice(heads)))
        variable, settings = "signal", f', head="{head}"' * (head != heads[0])
        outputs, commands = HEADS[kind][head].lamps, list(HEADS[kind][head].aspects)
    board = random.choice(_BOARDS)
    serial = board in _SERIAL_BOARDS or random.random() < 0.05
    starter = not doubled and kind != "point" and random.random() < 0.2
    sides, written = "AB" if doubled else "A", tuple(map(json.dumps, commands))
    return _Unit(variable, kind, settings, outputs, written, board, serial, sides, starter)


def _storm(random: Random, unit: _Unit, first: str) -> tuple[Check, list[Event], list[Check]]:
    """Commands change under any faults at once. Then all is mended, and control must return."""
    events, command = [], first
    for at_ms in sorted(random.randrange(_STORM_MS) for _ in range(random.randint(2, 5))):
        command = random.choice([each for each in unit.commands if each != command])
        events.append(Event(at_ms, f"bench.logic.command({unit.variable}, {command})"))

    for _ in range(random.randint(6, 12) if unit.sides == "AB" else random.randint(3, 6)):
        events.append(_any_fault(random, unit, _moment_ms(random, events)))
    if unit.sides == "AB" and random.random() < 0.4:
        # T16's hard case: the sides cannot agree, for the whole storm.
        events.append(_side_link_cut(unit, 0, _STORM_MS))
    if random.random() < 0.4:
        events += _late_then_silent(random, unit)
    repairs: list[str] = []
    stuck = broken = ""
    draw, clear = random.random(), f"bench.logic.clear_alarms({unit.variable})"
    if draw < 0.35 and not unit.starter:
        side, stuck = random.choice(unit.sides), ", stuck_pin=True"
        events.append(_stuck_pin(random, unit, side, _moment_ms(random, events)))
        # T6: a side that has found a fault stays off until it is reset.
        repairs = [f"{unit.side(side)}.board.reset()", clear]
    elif draw < 0.5 and not unit.starter and unit.kind != "io":
        events.append(_equipment_fault(random, unit, _moment_ms(random, events)))
        repairs, broken = [clear], ", broken_lamp=True" * (unit.variable == "signal")
    if unit.kind == "point":
        one, other = random.sample(unit.commands[1:], 2)
        last = f"{one} if point.position() != {one} else {other}"
    else:
        last = random.choice([each for each in unit.commands[1:] if each != command] or [command])
    closing = [
        unit.obeys(last, *repairs),
        Check("T11", f"uncommanded_outputs(bench, {unit.variable}{stuck}{broken})"),
    ]
    if unit.variable == "signal":
        closing.append(Check("T16", f"illegal_lamps(bench, signal{broken})"))
    return unit.obeys(first), events, closing


def _single_losses(
    random: Random, unit: _Unit, first: str
) -> tuple[Check, list[Event], list[Check]]:
    """Under one command, each fault is mended, and its part is back, before the next."""
    events: list[Event] = []
    rest_ms = _RECOVERY_MS + _JOIN_MS * (unit.board in _WIFI_BOARDS)
    for _ in range(2):
        at_ms = random.randrange(200) + (events[-1].over_ms if events else 0)
        events.append(_any_fault(random, unit, at_ms)._replace(rest_ms=rest_ms))
    # The last needs only long enough for any message from before it to expire.
    events[-1] = events[-1]._replace(rest_ms=_EXPIRY_MS)
    opening = unit.obeys(first, *["point.obstruct()"] * (unit.kind == "point"))
    opening = opening._replace(after=("bench.run(ms=200)", "steady_us = bench.now_us"))
    return opening, events, [Check("T15", f"output_changes({unit.variable}, steady_us)")]


def _moment_ms(random: Random, events: list[Event]) -> int:
    """Half the faults come hard on something else's start or end, where the races are."""
    other = random.choice(events)
    soon_ms = other.at_ms + random.choice((0, other.lasts_ms)) + draws.around(random, (10, 150))
    return soon_ms if random.random() < 0.5 and soon_ms < _STORM_MS else random.randrange(_STORM_MS)


def _late_then_silent(random: Random, unit: _Unit) -> list[Event]:
    """T11's hard case: the last message is late on every path, and no other follows in time."""
    at_ms, late_ms = random.randrange(_STORM_MS // 2), draws.around(random, (80, 300, 600))
    lans = [f'bench.lan("{name}")' for name in unit.sides]
    lasts_ms = random.randrange(200, 600)
    return [
        *(Event(at_ms, f"{lan}.delay(ms={late_ms})", lasts_ms, f"{lan}.mend()") for lan in lans),
        draws.power_cut("bench.logic", at_ms + lasts_ms, _EXPIRY_MS),
    ]


def _any_fault(random: Random, unit: _Unit, at_ms: int) -> Event:
    name, lasts_ms = random.choice(unit.sides), draws.around(random, _FAULTS_MS)
    side, logic = unit.side(name), f'bench.logic.side("{random.choice("AB")}")'
    doubled = unit.sides == "AB"
    weights = {
        draws.lan_fault(random, name, at_ms, lasts_ms): 8,
        draws.garbage(random, name, side, at_ms): 1,
        draws.unplugging(f"{side}.board", at_ms, lasts_ms): not unit.serial,
        _side_link_cut(unit, at_ms, lasts_ms): 2 * doubled,
        draws.power_cut(logic, at_ms, lasts_ms): 3,
        draws.power_cut(side, at_ms, lasts_ms): 1,
        Event(at_ms, f"{side}.board.reset()"): 1,
        # The starter wiring has no gate, so it does not claim T11 for a hung board.
        draws.hang(side, at_ms, draws.around(random, _HANGS_MS)): 5 * (not unit.starter),
    }
    return random.choices(list(weights), list(weights.values()))[0]


def _side_link_cut(unit: _Unit, at_ms: int, lasts_ms: int) -> Event:
    name = unit.variable
    return Event(at_ms, f"{name}.cut_side_link()", lasts_ms, f"{name}.mend_side_link()")


def _stuck_pin(random: Random, unit: _Unit, side: str, at_ms: int) -> Event:
    roles = (*2 * unit.outputs, *_OTHER_PINS, *_PARTNER_PINS * (unit.sides == "AB"))
    pin = f'{unit.side(side)}.pin("{random.choice(roles)}")'
    lasts_ms = _STORM_MS + 200 - at_ms
    return Event(at_ms, f"{pin}.stick({random.randrange(2)})", lasts_ms, f"{pin}.unstick()")


def _equipment_fault(random: Random, unit: _Unit, at_ms: int) -> Event:
    lamp = random.choice(unit.outputs)
    begin, end = f'signal.break_lamp("{lamp}")', f'signal.mend_lamp("{lamp}")'
    if unit.kind == "point":
        begin, end = random.choice(_POINT_FAULTS)
    return Event(at_ms, begin, random.randint(1, _STORM_MS + 200 - at_ms), end)
