"""Random scripts for the ATC: running with a failed channel, and stopping with one."""

from itertools import combinations
from random import Random
from typing import NamedTuple

from railbench.atc.indicator import LIMITS_KMH
from railbench.atc.settings import CHANNELS, WHEELS_MM
from railbench_hil.atc.faults import FAULTS, WRONG_WHEEL
from railbench_hil.campaigns import draws
from railbench_hil.campaigns.script import Check, Event, Script

_STORY_MS = 14_000
_APPROACH_MS = 130_000
_RUNNING_ASPECTS = ("70", "110", "160", "210")
# Shares of the limit: each reference of A13, and either side of them all.
_UNDER = (0.65, 0.85)
_NEAR = (0.92, 0.96, 0.975, 0.99, 1, 1.01, 1.02, 1.03, 1.05)
_FAR = (0, 0.3, 1.12, 1.2, 1.6)
# About a pass, the gate's hold, the others' patience, and the watchdog.
_HANGS_MS = (15, 40, 70, 200, 450, 1100)
_WATCHDOG_MS = 1000
# One is a setting, and the other reaches into the memory of railbench's own firmware.
_NOT_INJECTED = (WRONG_WHEEL, "comparator")
_WELDED = "contacts-welded"
_EVIDENT = ("dead", "hung", "link-broken", "generator-wire", "stuck-braking")
_RUNS_ON = Check("A14", "held_brake(bench, unit)")
_BRAKES = Check("A14", "unbraked_overspeed(unit)")


class _Story(NamedTuple):
    opening: Check
    events: list[Event]
    closing: list[Check]
    build: str = "unit = bench.atc("


def atc_script(random: Random) -> Script:
    channel, wheel_mm = random.choice(CHANNELS), random.choice(WHEELS_MM)
    tell = random.choices((_cruise, _journey, _last_two, _common_cause, _stop), (5, 6, 3, 2, 4))[0]
    story = tell(random, channel)
    board, setting_mm = random.choice(("pico2", "pico-w", "esp32")), random.choice(WHEELS_MM)
    wrong_setting = f"settings_mm={{{channel}: {setting_mm}}}"
    options = draws.some_of(
        random, {f'board="{board}"': 0.4, f"wheel_mm={wheel_mm}": 1, wrong_setting: 0.2}
    )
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
    events = [
        Event(at_ms, _speed(LIMITS_KMH[aspect] * random.choice(_UNDER + _NEAR)))
        for at_ms in _moments_ms(random)
    ]
    faults = _failure(random, channel, _STORY_MS)
    under = _speed(LIMITS_KMH[aspect] * random.choice(_UNDER))
    opening = _RUNS_ON._replace(before=(_aspect(aspect), under))
    return _Story(opening, events + faults, [*_runs_on(faults, under), _BRAKES])


def _journey(random: Random, channel: int) -> _Story:
    """Any aspects, speeds and presses. After a stop, which ends every hold, it must run on."""
    faults = _failure(random, channel, _STORY_MS) + _bad_signal(random, _STORY_MS)
    stop = (_aspect("210"), _speed(0), "bench.run(ms=2500)", _speed(100))
    return _Story(_setting_off(), _driving(random) + faults, [*_runs_on(faults, *stop), _BRAKES])


def _last_two(random: Random, channel: int) -> _Story:
    """Another channel is cut out already. A welded contact, which nothing detects, is left out."""
    other = random.choice([each for each in CHANNELS if each != channel])
    opening = _setting_off("bench.run(ms=1500)", _fail(random.choice(_EVIDENT), other))
    faults = [each for each in _failure(random, channel, _STORY_MS) if _WELDED not in each.begin]
    closing = [Check("A14", "unbraked_overspeed(unit, last_two=True)")]
    return _Story(opening, _driving(random) + faults, closing)


def _common_cause(random: Random, channel: int) -> _Story:
    pair = random.choice(list(combinations(CHANNELS, 2)))
    cause = random.choice(
        (
            tuple(_fail("generator-wire", each) for each in pair),
            tuple(_fail("excitation-lost", each) for each in pair),
            (_fail("generator-wire"),),
            (_fail("excitation-lost"),),
        )
    )
    faults = _failure(random, channel, 3000) if random.random() < 0.7 else []
    return _Story(_setting_off(), faults, [Check("A14", "released_brake(bench, unit)", cause)])


def _stop(random: Random, channel: int) -> _Story:
    """A16, in closed loop."""
    faults = _failure(random, channel, _APPROACH_MS) + _bad_signal(random, _APPROACH_MS)
    build = f"unit = approach(bench, fall_permille={random.choice((0, 6, 12, 12, 12))}"
    return _Story(_RUNS_ON, faults, [Check("A16", "overrun(bench, unit)")], build)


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


def _bad_signal(random: Random, within_ms: int) -> list[Event]:
    faults = draws.some_of(random, {"signal-noise": 0.1, "signal-gaps": 0.15})
    return [Event(random.randrange(within_ms // 2), _fail(name)) for name in faults]


def _driving(random: Random) -> list[Event]:
    events, limit_kmh = [], 210
    for at_ms in _moments_ms(random):
        if random.random() < 0.5:
            aspect = random.choice(list(LIMITS_KMH))
            events.append(Event(at_ms, _aspect(aspect)))
            limit_kmh = LIMITS_KMH[aspect] or 30
        if random.random() < 0.7:
            speed_kmh = min(limit_kmh * random.choice(_UNDER + _NEAR + 2 * _FAR), 260)
            events.append(Event(at_ms, _speed(speed_kmh)))
        if random.random() < 0.4:
            events.append(Event(at_ms + random.randrange(1500), "unit.scene.press()"))
    return [*events, Event(_STORY_MS, "", rest_ms=2500)]


def _moments_ms(random: Random) -> list[int]:
    moments_ms = [random.randrange(1000)]
    while (next_ms := moments_ms[-1] + draws.around(random, (400, 2200, 2200))) < _STORY_MS:
        moments_ms.append(next_ms)
    return moments_ms


def _runs_on(faults: list[Event], *before: str) -> list[Check]:
    """Nothing is owed with noise on the signal, or with the third's trip welded up."""
    excuses = (_fail("signal-noise"), _fail(_WELDED, 3))
    return (
        [] if any(each.begin in excuses for each in faults) else [_RUNS_ON._replace(before=before)]
    )


def _setting_off(*then: str) -> Check:
    return _RUNS_ON._replace(before=(_speed(100), *then))


def _speed(speed_kmh: float) -> str:
    return f"unit.scene.speed_kmh = {round(speed_kmh, 2):g}"


def _aspect(aspect: str) -> str:
    return f'unit.scene.aspect = "{aspect}"'


def _fail(fault: str, channel: int | None = None) -> str:
    return f'unit.fail("{fault}", {channel})' if channel else f'unit.fail("{fault}")'
