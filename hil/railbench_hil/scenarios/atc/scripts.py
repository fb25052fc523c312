"""Random scripts for the ATC: running and stopping with a failed channel, in a hostile world."""

from itertools import combinations
from random import Random
from typing import NamedTuple

from railbench.atc.indicator import LIMITS_KMH
from railbench.atc.settings import CHANNELS, WHEELS_MM
from railbench_hil.atc.faults import FAULTS, WRONG_WHEEL
from railbench_hil.atc.scene import FASTEST_KMH_S, ORDINARY_SLIDE_S
from railbench_hil.campaigns import draws
from railbench_hil.campaigns.script import Check, Event, Script
from railbench_hil.scenarios.atc import world_faults

_STORY_MS = 14_000
_LONG_STORY_MS = 22_000
_APPROACH_MS = 130_000
_RUNNING_ASPECTS = ("70", "110", "160", "210")
# Shares of the limit: each reference of A13, and either side of them all.
_UNDER = (0.65, 0.85)
_NEAR = (0.92, 0.96, 0.975, 0.99, 1, 1.01, 1.02, 1.03, 1.05)
_FAR = (0, 0.3, 1.12, 1.2, 1.6)
# Shares of the train's speed at which a wheel turns.
_SLIDES = (0, 0, 0.3, 0.6, 0.9)
_SLIPS = (1.1, 1.3)
# A unit with no power sees no signal, so among dips an aspect stands long enough to outlast one.
_AMONG_DIPS_MS = (5500,)
_FLICKERING_MS = (400, 2200, 2200)
# About a pass, the gate's hold, the others' patience, and the watchdog.
_HANGS_MS = (15, 40, 70, 200, 450, 1100)
_WATCHDOG_MS = 1000
# One is a setting, and the other reaches into the memory of railbench's own firmware.
_NOT_INJECTED = (WRONG_WHEEL, "comparator")
_EVIDENT = ("dead", "hung", "link-broken", "generator-wire", "stuck-braking")
_RUNS_ON = Check("A14", "held_brake(bench, unit)")
_BRAKES = Check("A14", "unbraked_overspeed(unit)")
# A stop and a press end every latch and hold.
_STOP = ('unit.scene.aspect = "210"', "bench.run(ms=unit.scene.ramp(0) + 4000)")
_RUNS_AGAIN = _RUNS_ON._replace(before=(*_STOP, "unit.scene.press()"))


class _Story(NamedTuple):
    opening: Check
    events: list[Event]
    closing: list[Check]
    build: str = "unit = bench.atc("


def draw_script(random: Random) -> Script:
    channel, wheel_mm = random.choice(CHANNELS), random.choice(WHEELS_MM)
    stories = {_cruise: 3, _journey: 3, _last_two: 3, _common_cause: 1, _stop: 2}
    stories |= {_bad_signal: 4, _sliding: 3, _slipping: 2}
    tell = random.choices(list(stories), list(stories.values()))[0]
    story = tell(random, channel)
    board, setting_mm = random.choice(("pico2", "pico-w", "esp32")), random.choice(WHEELS_MM)
    wrong_setting = f"settings_mm={{{channel}: {setting_mm}}}"
    # A wrong setting is a fault from the start, so it cannot be the second of two.
    chances = {f"wheel_mm={wheel_mm}": 1, wrong_setting: 0 if tell is _last_two else 0.2}
    options = draws.some_of(random, {f'board="{board}"': 0.4} | chances)
    # A stop begins at the limit itself, where a channel that reads high rightly brakes (A13).
    may_brake = tell is _stop and wrong_setting in options and setting_mm > wheel_mm
    opening = () if may_brake else (story.opening,)
    hung = any('"hung"' in text for text in (*story.opening.before, *map(str, story.events)))
    closing = (*story.closing, draws.no_crash(story.events, _WATCHDOG_MS, hung))
    seed = random.randrange(10**6)
    return Script(seed, story.build, tuple(options), opening, tuple(story.events), closing)


def _cruise(random: Random, channel: int) -> _Story:
    """At speeds round one limit a channel fails, and the train must run on without a stop."""
    aspect = random.choice(_RUNNING_ASPECTS)
    limit_kmh = LIMITS_KMH[aspect]
    events = [
        Event(at_ms, _ramp(random, limit_kmh * random.choice(_NEAR)))
        for at_ms in _moments_ms(random, _STORY_MS, _FLICKERING_MS)
    ]
    events += _failure(random, channel, _STORY_MS) + world_faults.maintenance(random, _STORY_MS)
    under_kmh = limit_kmh * _UNDER[-1]
    opening = _RUNS_ON._replace(before=(_aspect(aspect), _speed(under_kmh)))
    return _Story(opening, events, [_RUNS_ON._replace(before=(_reach(under_kmh),)), _BRAKES])


def _journey(random: Random, channel: int) -> _Story:
    """Any aspects, speeds and presses. After a stop, which ends every hold, it must run on."""
    opening, events = _driving(random, _STORY_MS, _FLICKERING_MS)
    return _Story(opening, events + _failure(random, channel, _STORY_MS), [_RUNS_AGAIN, _BRAKES])


def _last_two(random: Random, channel: int) -> _Story:
    """A channel fails while another is cut out already."""
    other = random.choice([each for each in CHANNELS if each != channel])
    opening, events = _driving(random, _STORY_MS, _FLICKERING_MS)
    before = (*opening.before, "bench.run(ms=1500)", _fail(random.choice(_EVIDENT), other))
    before += ("bench.run(ms=3000)",)
    events += _failure(random, channel, _STORY_MS)
    return _Story(opening._replace(before=before), events, [_BRAKES])


def _bad_signal(random: Random, channel: int) -> _Story:
    """Noise, gaps and codes by turns, under any aspects. The train need not run on."""
    opening, events = _driving(random, _STORY_MS, (3000,), ("03", "03", "03"))
    events += world_faults.bad_signal(random, _STORY_MS) + _perhaps(random, channel, _STORY_MS)
    return _Story(opening, events, [_BRAKES])


def _sliding(random: Random, channel: int) -> _Story:
    """The train only slows, as under its brake, while its wheels slide and its supply dips."""
    exceeded = random.choice(("30", "70", "110", "160"))
    speed_kmh = LIMITS_KMH[exceeded] * random.uniform(1.01, 1.1)
    opening = _RUNS_ON._replace(before=(_speed(speed_kmh),))
    events = world_faults.maintenance(random, _LONG_STORY_MS)
    for at_ms in _moments_ms(random, _LONG_STORY_MS, _AMONG_DIPS_MS):
        speed_kmh = max(speed_kmh - random.choice((0, 0, 3, 10, 40)), 20)
        events += [
            Event(at_ms, _aspect(random.choice([*LIMITS_KMH, *12 * [exceeded]]))),
            Event(at_ms, _ramp(random, speed_kmh)),
            Event(at_ms + random.randrange(4000), "unit.scene.press()"),
        ]
    if faults := _perhaps(random, channel, _LONG_STORY_MS):
        events += faults + world_faults.wheels_and_dips(random, _LONG_STORY_MS, _SLIDES)
        return _Story(opening, [*events, _end(_LONG_STORY_MS)], [_BRAKES])
    events += world_faults.wheels_and_dips(random, _LONG_STORY_MS, _SLIDES, ORDINARY_SLIDE_S)
    return _Story(opening, [*events, _end(_LONG_STORY_MS)], [_RUNS_AGAIN, _BRAKES])


def _slipping(random: Random, channel: int) -> _Story:
    """Any driving, while wheels slip, generators miscount and the supply dips."""
    opening, events = _driving(random, _LONG_STORY_MS, _AMONG_DIPS_MS)
    events += world_faults.wheels_and_dips(random, _LONG_STORY_MS, _SLIPS)
    events += world_faults.miscounts(random, _LONG_STORY_MS)
    return _Story(opening, events + _perhaps(random, channel, _LONG_STORY_MS), [_BRAKES])


def _common_cause(random: Random, channel: int) -> _Story:
    pair = random.choice(list(combinations(CHANNELS, 2)))
    cause = random.choice(
        (
            tuple(_fail("generator-wire", each) for each in pair),
            tuple(_fail("excitation-lost", each) for each in pair),
            (_fail("generator-wire"),),
            (_fail("excitation-lost"),),
            (_fail("carrier-wire"),),
            (_fail("p-wire"),),
        )
    )
    faults = _failure(random, channel, 3000) if random.random() < 0.7 else []
    opening = _RUNS_ON._replace(before=(_speed(100),))
    return _Story(opening, faults, [Check("A14", "released_brake(bench, unit)", cause)])


def _stop(random: Random, channel: int) -> _Story:
    """A16: a train approaches another in closed loop, while a channel fails."""
    faults = _failure(random, channel, _APPROACH_MS)
    for name in draws.some_of(random, {"signal-noise": 0.1, "signal-gaps": 0.15}):
        faults.append(Event(random.randrange(_APPROACH_MS // 2), _fail(name)))
    build = f"unit = approach(bench, fall_permille={random.choice((0, 6, 12, 12, 12))}"
    return _Story(_RUNS_ON, faults, [Check("A16", "overrun(bench, unit)"), _BRAKES], build)


def _failure(random: Random, channel: int, within_ms: int) -> list[Event]:
    """Up to four faults of one channel, for good or passing, spread out or close together."""
    lasting = [name for name, kind in FAULTS.items() if channel in kind.channels]
    lasting = [name for name in lasting if name not in _NOT_INJECTED]
    board, events = f"unit.channels[{channel}].board", []
    at_ms = random.randrange(within_ms * 2 // 3)
    for _ in range(random.randint(1, 4)):
        weights = {
            Event(at_ms, _fail(random.choice(lasting), channel), rest_ms=200): 6,
            draws.hang(board, at_ms, draws.around(random, _HANGS_MS)): 2,
            draws.power_cut(board, at_ms, draws.around(random, (20, 300, 1000))): 1,
            Event(at_ms, f"{board}.reset()"): 1,
        }
        events += random.choices(list(weights), list(weights.values()))
        at_ms += draws.around(random, (50, 400, within_ms // 12))
    return events


def _perhaps(random: Random, channel: int, within_ms: int) -> list[Event]:
    return _failure(random, channel, within_ms) if random.random() < 0.5 else []


def _driving(
    random: Random, within_ms: int, spacing_ms: tuple[int, ...], more: tuple[str, ...] = ()
) -> tuple[Check, list[Event]]:
    """It sets off near one limit, and makes for others. `more` are aspects to favour."""
    limit_kmh = random.choice((5, 30, 30, 70, 110, 160, 160, 205))
    opening, events = _RUNS_ON._replace(before=(_speed(limit_kmh * 0.92),)), []
    for at_ms in _moments_ms(random, within_ms, spacing_ms):
        if random.random() < 0.7:
            events.append(Event(at_ms, _aspect(random.choice([*LIMITS_KMH, *more]))))
        if random.random() < 0.7:
            speed_kmh = limit_kmh * random.choice(_UNDER + _NEAR + _FAR)
            rolls_back = limit_kmh == 5 and random.random() < 0.3
            events.append(Event(at_ms, _ramp(random, -2 if rolls_back else speed_kmh)))
        if random.random() < 0.5:
            events.append(Event(at_ms + random.randrange(2500), "unit.scene.press()"))
    return opening, [*events, _end(within_ms)]


def _moments_ms(random: Random, within_ms: int, spacing_ms: tuple[int, ...]) -> list[int]:
    moments_ms = [random.randrange(1000)]
    while (next_ms := moments_ms[-1] + draws.around(random, spacing_ms)) < within_ms:
        moments_ms.append(next_ms)
    return moments_ms


def _end(at_ms: int) -> Event:
    return Event(at_ms, "", rest_ms=3000)


def _speed(speed_kmh: float) -> str:
    """A statement that steps the speed. It is only for the speed at power-up."""
    return f"unit.scene.speed_kmh = {round(speed_kmh, 2):g}"


def _ramp(random: Random, speed_kmh: float) -> str:
    rate_kmh_s = random.choice((1, 3, FASTEST_KMH_S, FASTEST_KMH_S))
    return f"unit.scene.ramp({round(speed_kmh, 2):g}, {rate_kmh_s:g})"


def _reach(speed_kmh: float) -> str:
    return f"bench.run(ms=unit.scene.ramp({round(speed_kmh, 2):g}))"


def _aspect(aspect: str) -> str:
    return f'unit.scene.aspect = "{aspect}"'


def _fail(fault: str, channel: int | None = None) -> str:
    return f'unit.fail("{fault}", {channel})' if channel else f'unit.fail("{fault}")'
