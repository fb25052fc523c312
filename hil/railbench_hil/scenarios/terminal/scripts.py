"""Random scripts for a field terminal: any faults at once, one loss at a time, or an intruder."""

import json
from dataclasses import dataclass
from functools import cache
from random import Random

from railbench.station import TerminalSpec
from railbench.station.heads import HEADS
from railbench.station.kinds import POINT_OUTPUTS
from railbench_hil.campaigns import draws
from railbench_hil.campaigns.script import Check, Event, Script
from railbench_hil.fmea.modes import Fault
from railbench_hil.terminal.faults import faults_of, is_lasting

_RELAYS = ("out1", "out2", "out3", "out4")
_INPUTS = ("in1", "in2", "in3", "in4")
_POINT_FAULTS = (
    ("point.obstruct()", "point.clear_obstruction()"),
    ("point.break_detection()", "point.mend_detection()"),
    ("point.trail()", ""),
    ("point.trail()", ""),
)
# Lost, low enough for reverse to have normal's level, either side of each limit, and high.
_SUPPLIES_V = (0, 0, 5, 7, 9.5, 10.8, 13.8, 15)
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
# The opening check, the events, and the closing checks.
_Story = tuple[Check, list[Event], list[Check]]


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
    parts: tuple[Fault, ...]
    """Each lasting fault of its published circuit."""

    @property
    def may_hang(self) -> bool:
        """With no gate, an ESP32 keeps its outputs through a hang, and does not claim T11."""
        return not (self.starter and self.board.startswith("esp32"))

    def side(self, name: str) -> str:
        return f'{self.variable}.side("{name}")'

    def obeys(self, command: str, *before: str) -> Check:
        return Check("T12", f"disobedience(bench, {self.variable}, {command})", before)


def draw_script(random: Random) -> Script:
    tell = random.choices(list(_STORIES), list(_STORIES.values()))[0]
    unit = _any_unit(random, doubled=tell not in (_storm, _serviced) or random.random() < 0.8)
    maintained = tell in (_serviced, _test_in_service)
    options = draws.some_of(
        random,
        {
            f'board="{unit.board}"': unit.board != _BOARDS[0],
            'link="serial"': unit.serial and unit.board not in _SERIAL_BOARDS,
            "keyed=False": 0.5 * (not maintained),
            "strict=True": 0.15,
            f"ticks_wrap_after_ms={random.randrange(100, 3000)}": 0.5,
        },
    )
    opening, events, closing = tell(random, unit, random.choice(unit.commands[1:]))
    closing.append(Check("T23", f"hazards(bench, {unit.variable})"))
    # On the starter wiring, the watchdog stands in for the gate.
    watchdog_ms = 0 if unit.starter else _WATCHDOG_MS
    closing.append(draws.no_crash(events, watchdog_ms, maintained=maintained))
    needed = {
        ", doubled=False": unit.sides == "A",
        ', wiring="starter"': unit.starter,
        ", loader=True": maintained,
        # A throw that the motor cannot finish is a steady output, which no loss may interrupt.
        ", throw_ms=60000": tell is _single_losses and unit.kind == "point",
    }
    settings = unit.settings + "".join(text for text, is_needed in needed.items() if is_needed)
    build = f'{unit.variable} = bench.terminal("{unit.kind}"{settings}'
    seed = random.randrange(10**6)
    return Script(seed, build, tuple(options), (opening,), tuple(events), tuple(closing))


def _any_unit(random: Random, doubled: bool) -> _Unit:
    kind = random.choices(("colour-light", "position-light", "point", "io"), (5, 2, 2, 1))[0]
    outputs: tuple[str, ...]
    commands: list[object]
    shape: dict[str, object]
    if kind == "point":
        shape = {"machines": random.randint(1, 4)}
        variable, outputs = "point", POINT_OUTPUTS
        commands = ["hold", "normal", "reverse"]
    elif kind == "io":
        variable, shape, outputs = "relays", {}, _RELAYS
        commands = ["off", *(sorted(random.sample(outputs, count)) for count in (1, 2, 2, 3, 4))]
    else:
        heads = list(HEADS[kind])
        head = random.choice((heads[0], random.choice(heads)))
        variable, shape = "signal", {"head": head} if head != heads[0] else {}
        outputs, commands = HEADS[kind][head].lamps, list(HEADS[kind][head].aspects)
    board = random.choice(_BOARDS)
    serial = board in _SERIAL_BOARDS or random.random() < 0.05
    starter = not doubled and kind != "point" and random.random() < 0.2
    sides, written = "AB" if doubled else "A", tuple(map(json.dumps, commands))
    settings = "".join(f", {name}={json.dumps(value)}" for name, value in shape.items())
    parts = () if starter else _part_faults(kind, sides, *shape.items())
    return _Unit(variable, kind, settings, outputs, written, board, serial, sides, starter, parts)


@cache
def _part_faults(kind: str, sides: str, *shape: tuple[str, object]) -> tuple[Fault, ...]:
    links = {side: side for side in sides}
    spec = TerminalSpec.model_validate(
        {"name": kind, "id": 1, "kind": kind, **dict(shape), **links}
    )
    return tuple(filter(is_lasting, faults_of(spec)))


def _storm(random: Random, unit: _Unit, first: str) -> _Story:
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
    if random.random() < 0.15:
        events.append(_rival(random, unit, _moment_ms(random, events)))
    if unit.kind == "io" and not unit.starter:
        events += _trains(random)
    repairs: list[str] = []
    draw, clear = random.random(), f"bench.logic.clear_alarms({unit.variable})"
    # A clearing is only for the alarms of a point that the logic unit has heard of.
    reported = f"bench.run(ms={_RECOVERY_MS + _JOIN_MS if unit.kind == 'point' else 0})"
    if unit.starter:
        draw = 1
    elif random.random() < 0.25:
        events += _dips(random, unit, events)
    part_failed = draw < 0.4
    equipment_failed = unit.kind != "io" and 0.4 <= draw < (0.9 if unit.kind == "point" else 0.55)
    if part_failed:
        events.append(_part_fault(random, unit, _moment_ms(random, events)))
        # T6: a side that has found a fault stays off until it is reset.
        repairs = [*(f"{unit.side(side)}.board.reset()" for side in unit.sides), reported, clear]
    elif equipment_failed:
        events.append(_equipment_fault(random, unit, _moment_ms(random, events)))
        repairs = [reported, clear]
    if unit.kind == "point":
        one, other = random.sample(unit.commands[1:], 2)
        last = f"{one} if point.position() != {one} else {other}"
    else:
        last = random.choice([each for each in unit.commands[1:] if each != command] or [command])
    closing = [unit.obeys(last, *repairs)]
    if not part_failed:
        # Stricter than the hazards: with every part sound, nothing comes on unasked for an instant.
        closing.append(Check("T11", f"uncommanded_outputs(bench, {unit.variable})"))
        if unit.variable == "signal":
            broken = ", broken_lamp=True" * equipment_failed
            closing.append(Check("T16", f"illegal_lamps(bench, signal{broken})"))
    return unit.obeys(first), events, closing


def _serviced(random: Random, unit: _Unit, first: str) -> _Story:
    """Faults as in `_storm`, while a maintainer tries to work. A job holds later events up."""
    opening, events, (obeys, *closing) = _storm(random, unit, first)
    for _ in range(random.randint(1, 3)):
        side, name = random.choice(unit.sides), unit.variable
        job = random.choice(
            (
                f'"set_mode", "maintenance", {name}, "{side}", force=True',
                f'"set_mode", "normal", {name}, "{side}"',
                f'"reset", {name}, "{side}", force=True',
                f'"status", {name}',
                f'"download", {name}, "{side}"',
            )
        )
        events.append(Event(_moment_ms(random, events), f"attempt(bench, {job})"))
    resets = [each for each in obeys.before if each.endswith(".reset()")]
    rest = [each for each in obeys.before if each not in resets]
    back = (*resets, "bench.run(ms=2000)", f"put_in_service(bench, {unit.variable})", *rest)
    return opening, events, [obeys._replace(before=back), *closing]


def _test_in_service(random: Random, unit: _Unit, first: str) -> _Story:
    """M6: with one wire between the sides broken, a test beside a partner in service is refused."""
    side, name = random.choice(unit.sides), unit.variable
    broken = random.choice(
        (f'{unit.side(side)}.pin("partner_alive").stick(0)', f"{name}.cut_side_link()")
    )
    command = random.choice([each for each in unit.commands[1:] if each != first] or [first])
    events = [
        Event(0, f'attempt(bench, "set_mode", "maintenance", {name}, "{side}")'),
        Event(random.randrange(1500), broken),
        Event(1500, f'attempt(bench, "test", {name}, {command}, 1000, "{side}")'),
    ]
    return unit.obeys(first), events, []


def _intruder(random: Random, unit: _Unit, first: str) -> _Story:
    """T7: the logic unit commands the safe side, and a second one anything, under one loss."""
    rival = _rival(random, unit, 0, first)._replace(lasts_ms=_STORM_MS)
    events = [rival, _any_fault(random, unit, random.randrange(_STORM_MS))]
    safe = f"bench.logic.command({unit.variable}, {unit.commands[0]})"
    steady = (safe, f"bench.run(ms={_EXPIRY_MS})", "steady_us = bench.now_us")
    opening = unit.obeys(first)._replace(after=steady)
    return opening, events, [Check("T7", f"output_changes({unit.variable}, steady_us)")]


def _single_losses(random: Random, unit: _Unit, first: str) -> _Story:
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
    """A time for a fault. Half come just after another's start or end, where the races are."""
    other = random.choice(events)
    soon_ms = other.at_ms + random.choice((0, other.lasts_ms)) + draws.around(random, (10, 150))
    return soon_ms if random.random() < 0.5 and soon_ms < _STORM_MS else random.randrange(_STORM_MS)


def _late_then_silent(random: Random, unit: _Unit) -> list[Event]:
    """T11's hard case: the last message is late on every path, and no other follows in time."""
    at_ms, late_ms = random.randrange(_STORM_MS // 2), draws.around(random, (80, 300, 600))
    lans = [f'bench.lan("{name}")' for name in unit.sides]
    lasts_ms = random.randrange(200, 600)
    # A side that wakes after its last command has expired must not go back to it.
    asleep_ms = at_ms + lasts_ms + random.randrange(400)
    sleeps = unit.may_hang and random.random() < 0.4
    return [
        *[draws.hang(unit.side(random.choice(unit.sides)), asleep_ms, _EXPIRY_MS // 2)] * sleeps,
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
        draws.hang(side, at_ms, draws.around(random, _HANGS_MS)): 5 * unit.may_hang,
    }
    return random.choices(list(weights), list(weights.values()))[0]


def _side_link_cut(unit: _Unit, at_ms: int, lasts_ms: int) -> Event:
    name = unit.variable
    return Event(at_ms, f"{name}.cut_side_link()", lasts_ms, f"{name}.mend_side_link()")


def _rival(random: Random, unit: _Unit, at_ms: int, command: str = "") -> Event:
    command = command or random.choice(unit.commands)
    begin = f"(rival := bench.second_logic_unit()).command({unit.variable}, {command})"
    return Event(at_ms, begin, random.randint(1, _STORM_MS - at_ms), "rival.power_off()")


def _trains(random: Random) -> list[Event]:
    """Contacts that close for a while, or bounce."""
    return [
        Event(
            random.randrange(_STORM_MS),
            f'relays.set_input("{name}", True)',
            draws.around(random, (2, 8, 60, 600, 1200)),
            f'relays.set_input("{name}", False)',
        )
        for name in random.choices(_INPUTS, k=8)
    ]


def _dips(random: Random, unit: _Unit, events: list[Event]) -> list[Event]:
    supply = f"{unit.variable}.set_supply"
    return [
        Event(
            _moment_ms(random, events),
            f"{supply}({random.choice(_SUPPLIES_V)})",
            draws.around(random, _FAULTS_MS),
            f"{supply}(12)",
        )
        for _ in range(random.randint(1, 3))
    ]


def _part_fault(random: Random, unit: _Unit, at_ms: int) -> Event:
    """A fault of a part. Its kind is drawn first, as there are far more switches than lamps."""
    kind = random.choice(("pin", "pin", "wire", "switch", "lamp"))
    fault = random.choice([each for each in unit.parts if each.kind == kind] or unit.parts)
    side = f', "{fault.side}"' * bool(fault.side)
    begin = f'{unit.variable}.fail("{fault.item}", "{fault.mode}"{side})'
    end = f'{unit.variable}.mend("{fault.item}"{side})'
    return Event(at_ms, begin, _STORM_MS + 200 - at_ms, end)


def _equipment_fault(random: Random, unit: _Unit, at_ms: int) -> Event:
    lamp = random.choice(unit.outputs)
    begin, end = f'signal.break_lamp("{lamp}")', f'signal.mend_lamp("{lamp}")'
    if unit.kind == "point":
        begin, end = random.choice(_POINT_FAULTS)
    return Event(at_ms, begin, random.randint(1, _STORM_MS + 200 - at_ms), end)


# Each story, and its share of the scripts.
_STORIES = {_storm: 72, _single_losses: 13, _serviced: 8, _intruder: 5, _test_in_service: 2}
