"""The measurer's hazard, and K7, judged by what the probes were given and what the host got.

The hazard is a reading that is wrong and has no flag. docs/safety.md states what is assumed.
"""

from bisect import bisect_right
from itertools import chain, groupby

from railbench.measurer import Gap, Reading
from railbench_hil.bench.emulated import Bench
from railbench_hil.invariants.boards import comes_to_hold
from railbench_hil.measurer import Log, Measurer
from railbench_protocol.measurer import READING_MS, STORED_READINGS

# Each input's name, unit, and range.
_INPUTS = (("voltage", "V", 0.1, 300), ("current", "A", 0.1, 60), ("return", "A", 50, 2000))
_ERROR, _FINE_ERROR = 0.05, 0.01
# K3: a value is of its window, or of this long before it.
_LAG_MS = 50
_SMET_WINDOW_MS = 300
# From a boot until sampling begins, and from a window's end until the host has it.
_START_MS = 500
_FETCH_MS = 500
# For a boot, Wi-Fi and the gain to settle, and more for each reading that waits on the board.
_SETTLE_MS = 5000
_BACKLOG_MS = 15


def wrong_readings(measurer: Measurer, since_ms: float = 0) -> list[str]:
    """K2, K3: a value with no flag is right, whatever has failed and whatever else is there.

    That is within 5 % of a level that its input had. If the input was steady, and above a tenth of
    the range, it is within 1 %. A waveform given to `apply` states no level.
    """
    log, breaches = measurer.listen(), []
    changes_ms = [at_us / 1000 for at_us, _ in measurer.history]
    for reading in log.readings:
        earliest_ms, latest_ms = log.bounds_ms(reading)
        from_ms = earliest_ms - (_SMET_WINDOW_MS if reading.smet else READING_MS) - _LAG_MS
        if since_ms and from_ms < since_ms:
            continue
        first = max(bisect_right(changes_ms, from_ms) - 1, 0)
        changes = range(first, bisect_right(changes_ms, latest_ms))
        for index, (value, flaws) in enumerate(_values(reading)):
            name, unit, floor, top = _INPUTS[index]
            truths = (_true_levels(measurer, change, index, reading) for change in changes)
            levels = list(dict.fromkeys(chain.from_iterable(truths)))
            stepped = len(levels) > 1 or any(
                changed[index] and from_ms < at_us / 1000 <= latest_ms
                for at_us, changed in measurer.disturbed
            )
            fine = not (stepped or reading.smet)
            if not flaws and not any(_is_right(value, each, floor, top, fine) for each in levels):
                truth = " or ".join(f"{each:g}" for each in levels)
                breaches.append(
                    f"the {name} read {value:g} {unit} at {latest_ms:.0f} ms, and was {truth}"
                )
    return breaches


def lost_readings(bench: Bench, measurer: Measurer) -> list[str]:
    """K7: once the link is sound, each reading has come once, or a true gap owns up to it."""
    log = measurer.listen()
    if not log.readings:
        return ["no reading has arrived"]
    breaches = []
    boots = [list(each) for _, each in groupby(log.readings, lambda each: each.boot_id)]
    for readings in boots:
        gaps = [gap for gap in log.gaps if gap.boot_id == readings[0].boot_id]
        breaches += _misnumbered(readings, gaps)
        ending = [Gap(readings[0].boot_id, readings[-1].number + 1, None, "reboot")]
        if [gap for gap in gaps if gap.last is None] != ending * (readings is not boots[-1]):
            breaches.append(f"the gaps after reading {readings[-1].number} do not fit the reboots")
    booted_ms, latest = measurer.board.boots[-1][0] // 1000, log.readings[-1].number
    missing_ms = bench.now_ms - booted_ms - latest * READING_MS
    if log.origins_ms[log.readings[-1].boot_id] < booted_ms or missing_ms < 0:
        breaches.append(f"the reboot at {booted_ms} ms was not reported as a gap")
    elif missing_ms > _START_MS + _FETCH_MS:
        breaches.append(
            f"only {latest} readings came of the {bench.now_ms - booted_ms} ms since boot"
        )
    return breaches


def silence(bench: Bench, measurer: Measurer) -> list[str]:
    """Run until new readings come with no flag, as they must with a sound link and sound inputs."""
    log, asked_ms = measurer.listen(), bench.now_ms
    heard_ms = log.time_ms(log.readings[-1]) if log.readings else 0
    within_ms = _SETTLE_MS + round(_BACKLOG_MS * (asked_ms - heard_ms) / READING_MS)
    if comes_to_hold(
        bench, lambda: _is_fresh(bench, log, asked_ms), within_ms=within_ms, for_ms=400
    ):
        return []
    return [f"no run of good readings came within {within_ms} ms of {asked_ms} ms"]


def _is_fresh(bench: Bench, log: Log, asked_ms: int) -> bool:
    if not log.readings or any(flaws for _, flaws in _values(log.readings[-1])):
        return False
    return log.time_ms(log.readings[-1]) > max(asked_ms, bench.now_ms - _FETCH_MS)


def _values(reading: Reading) -> tuple[tuple[float, int], ...]:
    return (
        (reading.voltage_v, reading.voltage_flaws),
        (reading.current_a, reading.current_flaws),
        (reading.return_a, reading.return_flaws),
    )


def _true_levels(
    measurer: Measurer, change: int, index: int, reading: Reading
) -> tuple[float | None, ...]:
    """What one input had, from that change on, of the carrier that the reading was tuned to."""
    level = measurer.history[change][1][index]
    if level is None or _INPUTS[index][0] == "return":
        return (level,)
    hz, in_bursts = measurer.carriers[change][index]
    if hz != reading.hz or (reading.smet and not in_bursts):
        return (0,)
    return (level, 0) if in_bursts and not reading.smet else (level,)


def _is_right(value: float, level: float | None, floor: float, top: float, fine: bool) -> bool:
    if level is None:
        return True
    if level < floor:
        return value < floor * (1 + _ERROR)
    return abs(value - level) <= level * (
        _FINE_ERROR if fine and top / 10 < level <= top else _ERROR
    )


def _misnumbered(readings: list[Reading], gaps: list[Gap]) -> list[str]:
    """Readings of one boot that are missing or out of order. Only a full buffer excuses one."""
    breaches, due = [], 1
    overflows = {(gap.first, gap.last) for gap in gaps}
    for reading in readings:
        if (due, reading.number - 1) in overflows:
            if readings[-1].number - reading.number + 1 < STORED_READINGS:
                breaches.append(
                    f"readings {due} to {reading.number - 1} were dropped with room left"
                )
        elif reading.number != due:
            breaches.append(f"reading {reading.number} came in place of {due}")
        due = reading.number + 1
    return breaches
