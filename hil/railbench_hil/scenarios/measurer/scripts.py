"""Random scripts for a measurer: levels all over its ranges, under the world's faults.

A script has link and power faults, or else commands: a calibration that a link holds back would
be told a level that is no longer true. Either kind has interference and dips.
"""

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
_COMMANDS_SHARE = 0.25
# A trim is only as good as the level that it was found at, so these are in the top decade or so.
_CALIBRATED = ((10, 270), (2, 55), (400, 1800))
_DIPS_MS = (3, 10, 20, 40)
# K3: the most of each harmonic, in volts or amperes. Those from the 19th on alias.
_MOST_HARMONIC = 10
_HARMONICS = (2, 3, 5, 7, 8, 11, 13, 17, 19, 21, 23, 25, 39, 41, 47, 49)
_CIRCUIT_FAULTS = (
    *((pin, mode) for pin in ("V_GAIN0", "I_GAIN1", "SWITCH") for mode in ("low", "high")),
    *((net, "open") for net in ("PROBE", "A_COIL", "B_COIL", "CLAMP", "COIL_B", "SHARED")),
)
_LAN = 'bench.lan("A")'
_BOARD = "measurer.board"


def draw_script(random: Random) -> Script:
    board, smet = random.choice(_BOARDS), random.random() < 0.25
    serial = board == "pico" or random.random() < 0.15
    hz, keyed = random.choice((50, 60)), random.random() < 0.5
    may_command = keyed or serial
    options = draws.some_of(
        random,
        {
            f'board="{board}"': board != _BOARDS[0],
            'link="serial"': serial and board != "pico",
            "keyed=False": not keyed,
            "hz=60": hz == 60,
            "smet=True": smet,
            f"ticks_wrap_after_ms={random.randrange(100, _STORY_MS)}": 0.5,
        },
    )
    first = _levels(random, smet)
    trims: tuple[str, ...] = ()
    errors = [f"adc_offset_mv={random.choice((-60, -25, 25, 60))}"] if "esp32" in board else []
    if not smet and may_command and random.random() < 0.3:
        # A specimen that meets K2 only by its trims, which must then outlast every power cut.
        errors += [f"bias_mv={random.randrange(1280, 1320)}", "coil_mismatch=0.03"]
        errors.append(f"gain_error={random.choice((-0.02, 0.02))}")
        first, trims = "measurer.apply(100, 40, 0)", _TRIMS
    if errors:
        options.append(f"parts=Parts({', '.join(errors)})")
    opening = Check("K7", "silence(bench, measurer)", (first,), (*trims, "ready_ms = bench.now_ms"))
    if random.random() < _COMMANDS_SHARE:
        events = _commands(random, hz, smet)
    else:
        events = [*_story(random, smet, serial), *_dips(random)]
    events += _world(random, hz, "esp32" in board)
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
        levels = _levels(random, smet, stray=True) if random.random() < 0.8 else _sag(random, smet)
        events.append(Event(at_ms, levels, rest_ms=_LEVEL_MS))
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


def _commands(random: Random, hz: int, smet: bool) -> list[Event]:
    """Calibrations that are told the truth, while the source steps a little or the board restarts.

    Each is one event, as none of its statements would be fair without the one before.
    """
    events, at_ms, own = [], 0, (hz, f"{hz}, True")
    while at_ms < _STORY_MS:
        levels = [float(f"{_by_ratio(random, *span):.3g}") for span in _CALIBRATED]
        levels[2] *= not smet
        index, step = random.randrange(3), random.choice((0.92, 0.97, 1.03, 1.08))
        stepped = [round(level * step, 3) for level in levels]
        quantity = ("voltage", "current", "return")[index]
        other = hz if smet else random.choice((110 - hz, "50, True", "60, True"))
        # A tone of the other mains that is still there would be the carrier of the new tuning.
        quiet = "measurer.disturb(); bench.run(ms=400); " if other not in own else ""
        meanwhile = random.choice(
            (
                *2 * [f"measurer.apply({str(stepped)[1:-1]})"],
                f"measurer.dip(ms={draws.around(random, _DIPS_MS)})",
                f"{_BOARD}.reset()",
                "measurer.status()",
                f"{quiet}measurer.tune({other}); bench.run(ms=900); measurer.tune({hz}, {smet})",
            )
        )
        statements = (
            f"measurer.apply({str(levels)[1:-1]})",
            "bench.run(ms=2600)",
            f'measurer.begin_calibration("{quantity}", {levels[index]})',
            f"bench.run(ms={random.randrange(500, 2000)})",
            meanwhile,
        )
        events.append(Event(at_ms, "; ".join(statements), rest_ms=3000))
        at_ms += 6000
    return events


def _world(random: Random, hz: int, bad_reads: bool) -> list[Event]:
    """Interference, faults of the circuit that come and go, and bad reads."""
    events, at_ms = [], random.randrange(3000)
    while at_ms < _STORY_MS:
        lasts_ms = draws.around(random, (800, 2000, 4000))
        inputs = ", ".join(_interference(random, hz) for _ in range(2))
        events.append(Event(at_ms, f"measurer.disturb({inputs})", lasts_ms, "measurer.disturb()"))
        at_ms += lasts_ms + random.randrange(300, 4000)
    if random.random() < 0.3:
        fault = 'measurer.fail("{}", "{}")'.format(*random.choice(_CIRCUIT_FAULTS))
        lasts_ms = draws.around(random, _FAULTS_MS)
        events.append(Event(random.randrange(_STORY_MS), fault, lasts_ms, "measurer.mend()"))
    if bad_reads and random.random() < 0.3:
        events.append(Event(0, "measurer.spoil_reads(0.001)"))
    return events


def _dips(random: Random) -> list[Event]:
    dips = [
        f"measurer.dip(ms={draws.around(random, _DIPS_MS)})" for _ in range(random.randrange(3))
    ]
    return [Event(random.randrange(_STORY_MS), dip, rest_ms=_LEVEL_MS) for dip in dips]


def _interference(random: Random, hz: int) -> str:
    rms, off_hz = float(f"{_by_ratio(random, 0.01, 30):.2g}"), random.choice((0, -0.5, 0.5))
    harmonic_hz = random.choice(_HARMONICS) * (hz + random.choice((0, 0, off_hz)))
    return random.choice(
        (
            *2 * [f"sine({rms}, {110 - hz + off_hz:g})"],
            *2 * [f"sine({random.choice((min(rms, 3), _MOST_HARMONIC))}, {harmonic_hz:g})"],
            f"noise({rms}, seed={random.randrange(1000)})",
            "None",
        )
    )


def _sag(random: Random, smet: bool) -> str:
    """A dip of the track circuit's own supply."""
    levels = [float(f"{_by_ratio(random, 0.3, top):.3g}") for top in (300, 60)]
    sagged = [round(level * random.choice((0, 0.5, 0.85)), 3) for level in levels]
    whole = f"measurer.apply({levels[0]}, {levels[1]}, 0)"
    pause = f"bench.run(ms={1500 if smet else 900})"
    lasts = f"bench.run(ms={draws.around(random, (10, 40, 150))})"
    return f"{whole}; {pause}; measurer.apply({sagged[0]}, {sagged[1]}); {lasts}; {whole}"


def _by_ratio(random: Random, lowest: float, highest: float) -> float:
    return exp(random.uniform(log(lowest), log(highest)))


def _levels(random: Random, smet: bool, stray: bool = False) -> str:
    """A statement that applies random levels: even by ratio over each range, and often its ends.

    With `stray`, a level may also be zero, or over the range.
    """

    def level(lowest: float, highest: float) -> str:
        inside = [_by_ratio(random, lowest, highest) for _ in range(8)]
        ends = [lowest, highest / 10, highest]
        return f"{float(f'{random.choice(inside + ends + [0, 1.5 * highest] * stray):.3g}'):g}"

    # No requirement has SMET beside a return current, or off its frequency.
    return_a, off_hz = (0, 0) if smet else (level(50, 2000), random.choice((0, -0.5, 0.5)))
    off = f", off_hz={off_hz}" if off_hz else ""
    return f"measurer.apply({level(0.1, 300)}, {level(0.1, 60)}, {return_a}{off})"
