"""Random scripts for a measurer: levels all over its ranges, under link and power faults."""

from math import exp, log
from random import Random

from railbench_hil.campaigns import draws
from railbench_hil.campaigns.script import Check, Event, Script

_BOARDS = (*3 * ["w5500-evb-pico"], "esp32-w5500", "esp32-w5500", "pico-w", "esp32", "pico")
_STORY_MS = 12_000
# A level stays for over a window, so that no reading holds two steps.
_LEVEL_MS = 500
_FAULTS_MS = (20, 120, 400, 1000, 2500, 5000)
# About what the ESP32 makes up, a block, what the Pico's ring holds, and the watchdog.
_HANGS_MS = (3, 6, 20, 60, 250, 1000, 3000)
_WATCHDOG_MS = 3000
# K7's ten minutes, and more than the board holds.
_OUTAGES_MS = (600_000, 600_000, 740_000)
_OUTAGE_SHARE = 0.006
_TRIMS = (
    'measurer.calibrate("voltage", 100)',
    'measurer.calibrate("current", 40)',
    'measurer.calibrate("return", 0)',
    "measurer.apply(return_current=1000)",
    "bench.run(ms=400)",
    'measurer.calibrate("return", 1000)',
)
_LAN = 'bench.lan("A")'
_BOARD = "measurer.board"


def measurer_script(random: Random) -> Script:
    board, smet = random.choice(_BOARDS), random.random() < 0.25
    serial = board == "pico" or random.random() < 0.15
    options = draws.some_of(
        random,
        {
            f'board="{board}"': board != _BOARDS[0],
            'link="serial"': serial and board != "pico",
            "keyed=False": 0.5,
            "hz=60": 0.5,
            "smet=True": smet,
            f"ticks_wrap_after_ms={random.randrange(100, _STORY_MS)}": 0.5,
        },
    )
    first = _levels(random, smet)
    trims: tuple[str, ...] = ()
    if not smet and random.random() < 0.3:
        # A specimen that meets K2 only by its trims, which must then outlast every power cut.
        errors = (
            f"bias_mv={random.randrange(1270, 1330)}, gain_error={random.choice((-0.02, 0.02))}"
        )
        options.append(f"parts=Parts({errors}, coil_mismatch=0.03)")
        first, trims = "measurer.apply(100, 40, 0)", _TRIMS
    opening = Check("K7", "silence(bench, measurer)", (first,), (*trims, "ready_ms = bench.now_ms"))
    events = _story(random, smet, serial)
    closing = (
        Check("K7", "silence(bench, measurer)", (_levels(random, smet),)),
        Check("K7", "lost_readings(bench, measurer)"),
        Check("K2", "wrong_readings(measurer, ready_ms)"),
        draws.no_crash(events, _WATCHDOG_MS),
    )
    build, seed = "measurer = bench.measurer(", random.randrange(10**6)
    return Script(seed, build, tuple(options), (opening,), tuple(events), closing)


def _story(random: Random, smet: bool, serial: bool) -> list[Event]:
    events, at_ms = [], random.randrange(_LEVEL_MS)
    while at_ms < _STORY_MS - _LEVEL_MS:
        events.append(Event(at_ms, _levels(random, smet, stray=True), rest_ms=_LEVEL_MS))
        at_ms += _LEVEL_MS + draws.around(random, (100, 700, 1500))
    if random.random() < _OUTAGE_SHARE:
        outage_ms = random.choice(_OUTAGES_MS)
        return [
            *events,
            Event(random.randrange(2000), f"{_LAN}.cut()", outage_ms, f"{_LAN}.mend()"),
        ]
    for _ in range(random.randint(4, 10)):
        at_ms, lasts_ms = random.randrange(_STORY_MS), draws.around(random, _FAULTS_MS)
        if random.random() < 0.4:
            at_ms = events[-1].at_ms + draws.around(random, (20, 300))
        weights = {
            draws.lan_fault(random, "A", at_ms, lasts_ms): 8,
            draws.garbage(random, "A", "measurer", at_ms): 1,
            draws.unplugging(_BOARD, at_ms, lasts_ms): not serial,
            draws.power_cut(_BOARD, at_ms, lasts_ms // 4): 1,
            Event(at_ms, f"{_BOARD}.reset()"): 2,
            draws.hang(_BOARD, at_ms, draws.around(random, _HANGS_MS)): 3,
        }
        events += random.choices(list(weights), list(weights.values()))
    if random.random() < 0.2:
        # K7's hard case: a boot so short that its answers arrive after those of the next.
        at_ms, lasts_ms = random.randrange(_STORY_MS), random.randrange(400, 1400)
        late = f"{_LAN}.delay(ms={random.randrange(200, 900)})"
        events.append(Event(at_ms, late, lasts_ms, f"{_LAN}.mend()"))
        events += [Event(at_ms + each, f"{_BOARD}.reset()") for each in (0, lasts_ms)]
    if random.random() < 0.25:
        events.append(Event(0, f"{_LAN}.drop(0.5)", _STORY_MS, f"{_LAN}.mend()"))
    return events


def _levels(random: Random, smet: bool, stray: bool = False) -> str:
    """Even by ratio over each range, and often at its ends. `stray` adds nothing, and too much."""

    def level(lowest: float, highest: float) -> str:
        inside = [exp(random.uniform(log(lowest), log(highest))) for _ in range(8)]
        ends = [lowest, highest / 10, highest]
        return f"{float(f'{random.choice(inside + ends + [0, 1.5 * highest] * stray):.3g}'):g}"

    # No requirement has SMET beside a return current, or off its frequency.
    return_a, off_hz = (0, 0) if smet else (level(50, 2000), random.choice((0, -0.5, 0.5)))
    off = f", off_hz={off_hz}" if off_hz else ""
    return f"measurer.apply({level(0.1, 300)}, {level(0.1, 60)}, {return_a}{off})"
