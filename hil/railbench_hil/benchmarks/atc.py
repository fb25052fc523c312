"""The ATC's figures, taken at the brake wires. docs/figures/atc.md gives the methods."""

import time
from collections.abc import Iterator
from functools import partial
from random import Random

import numpy as np
import psutil

from railbench.atc.indicator import LIMITS_KMH
from railbench.atc.settings import CHANNELS, WHEELS_MM
from railbench_hil.atc.faults import FAULTS
from railbench_hil.atc.line import Line
from railbench_hil.atc.scene import ORDINARY_SLIDE_S, Steady
from railbench_hil.atc.sensors import EXCITATION_HZ, tooth_hz_per_kmh
from railbench_hil.atc.trace import Row, Trace
from railbench_hil.atc.unit import AtcUnit
from railbench_hil.bench.emulated import Bench
from railbench_hil.benchmarks.figure import Figure
from railbench_hil.core.errors import BenchError
from railbench_hil.core.workers import in_order, usable_cores
from railbench_hil.scenarios.atc.runs import Journey, run_line
from railbench_protocol import decode
from railbench_protocol.atc import AtcRequest, AtcState, AtcStatus
from railbench_protocol.stuffing import Unstuffer

_THRESHOLDS_KMH = (5, 30, 70, 110, 160, 210)
_SWEEP_S = 6
_SWEEP = 0.007
_LEGS = 5
_LEG_S = 2 * 3600
_SLIDE_EVERY_S = (3, 60)


def thresholds() -> Iterator[Figure]:
    errors: dict[int, list[float]] = {kmh: [] for kmh in _THRESHOLDS_KMH}
    for wheel_mm in WHEELS_MM:
        for excitation in (0.99, 1.01):
            for kmh, error in threshold_errors(wheel_mm, excitation):
                errors[kmh].append(abs(error))
    for kmh, found in errors.items():
        yield Figure(f"worst error at {kmh} km/h", 1000 * max(found), "per mille", at_most=5)


def threshold_errors(wheel_mm: int, excitation: float) -> Iterator[tuple[int, float]]:
    """Creep up and down through each threshold: where the band steps, and where the brake acts."""
    rows: list[Row] = []
    for index, kmh in enumerate(_THRESHOLDS_KMH):
        start_s, aspect = index * (2 * _SWEEP_S + 3), str(kmh) if kmh > 5 else "70"
        below, above = kmh * (1 - _SWEEP), kmh * (1 + _SWEEP)
        # The aspect rises first, or the new speed would be an emergency.
        rows += [(start_s + 0.01, rows[-1][1] if rows else below, aspect, 0)]
        rows += [(start_s + 1.1, rows[-1][1], aspect, 1), (start_s + 1.5, below, aspect, 0)]
        rows += [(start_s + 3, below, aspect, 0), (start_s + 3 + _SWEEP_S, above, aspect, 0)]
        rows += [(start_s + 3 + 2 * _SWEEP_S, below, aspect, 0)]
    trace = Trace.of([(0, *rows[0][1:]), *rows])
    with Bench(wheel_mm, record=False) as bench:
        unit = bench.atc(trace, wheel_mm=wheel_mm)
        unit.feed.excitation_hz *= excitation
        states = overhear(unit, 1)
        bench.run(ms=1000 * trace.elapsed_s[-1])
    for index, kmh in enumerate(_THRESHOLDS_KMH):
        start_s = index * (2 * _SWEEP_S + 3) + 3
        swept = [(at_s, state) for at_s, state in states if 0 < at_s - start_s < 2 * _SWEEP_S]
        times_s = [
            next(at_s for at_s, state in swept if state.band_kmh == kmh),
            next(at_s for at_s, it in swept if it.band_kmh < kmh and at_s > start_s + _SWEEP_S),
        ]
        if kmh > 5:
            times_s.append(_first_brake_s(unit, start_s))
        for at_s in times_s:
            yield kmh, float(np.interp(at_s, trace.elapsed_s, trace.speeds_kmh)) / kmh - 1


def response(repeats: int = 5) -> Iterator[Figure]:
    """The time to brake after a step past the tolerance, a ramp of 5 km/h/s, and a lower aspect."""
    random, steps, ramps, drops = Random(1), [], [], []
    for seed, aspect in enumerate(repeats * ("70", "110", "160", "210")):
        kmh = LIMITS_KMH[aspect]
        step_s, ramp_s, drop_s = (each + random.random() for each in (2, 8, 18))
        low, past = kmh * 0.94, kmh * 1.0051
        crossed_s = ramp_s + (past - low) / 5
        rows: list[Row] = [(0, low, aspect, 0), (step_s, low, aspect, 0), (step_s, past, aspect, 0)]
        rows += [(4, past, aspect, 0), (7, low, aspect, 0), (ramp_s, low, aspect, 0)]
        rows += [(crossed_s + 1, past + 5, aspect, 0), (17, low, aspect, 0)]
        rows += [(drop_s, low, random.choice(("30", "02", "03", 26.0)), 0)]
        with Bench(seed, record=False) as bench:
            unit = bench.atc(Trace.of(rows))
            bench.run(ms=21_000)
        steps.append(_first_brake_s(unit, step_s) - step_s)
        ramps.append(_first_brake_s(unit, ramp_s) - crossed_s)
        drops.append(_first_brake_s(unit, drop_s) - drop_s)
    yield Figure("overspeed to brake, step", 1000 * max(steps), "ms", at_most=200)
    yield Figure("overspeed to brake, 5 km/h/s", 1000 * max(ramps), "ms", at_most=200)
    yield Figure("change of signal to brake", 1000 * max(drops), "ms", at_most=1000)


def margins() -> Iterator[Figure]:
    yield Figure("no fault", worst_stop(None, None).margin_m, "m", at_least=0)
    for name, kind in FAULTS.items():
        for channel in [*kind.channels, *[None] * kind.common]:
            what = name if channel is None else f"{name}:{channel}"
            yield Figure(what, worst_stop(name, channel).margin_m, "m", at_least=0)


def worst_stop(fault: str | None, channel: int | None) -> Journey:
    """Stops a train at service rates (A16). The fault comes as it meets the first 160 signal."""
    falling = {"length_m": 3000, "rise_permille": -12}
    settings = {
        "train": {"speed_kmh": 210, "service_rates_only": True},
        "driver": {"cruise_kmh": 210},
        "blocks": [{"length_m": 300}, falling, falling, falling],
        "ahead": {"rear_m": 6400},
        "faults": [{"name": fault, "channel": channel, "at_s": 5}] if fault else [],
    }
    with Bench(1, record=False) as bench:
        journey = run_line(bench, Line.model_validate(settings))
    if journey.ending == "time up":
        raise BenchError(f"the train did not stop with {fault} on channel {channel}")
    return journey


def endurance() -> Iterator[Figure]:
    legs = in_order(partial(healthy_leg, duration_s=_LEG_S), range(_LEGS), usable_cores())
    cut_outs = sum(map(len, legs))
    yield Figure(f"false cut-outs in {_LEGS * _LEG_S // 3600} hours", cut_outs, "", at_most=0)


def healthy_leg(seed: int, duration_s: float) -> tuple[int, ...]:
    """The channels cut out after random running that lingers at every reference, and slides."""
    random, time_s, kmh = Random(seed), 0.0, 0.0
    rows: list[Row] = []
    while time_s < duration_s:
        aspect = random.choice(list(LIMITS_KMH))
        rows += [
            (time_s, kmh, "02", 0),
            (time_s := time_s + random.uniform(0, 0.8), kmh, aspect, 0),
        ]
        for _ in range(4):
            share = random.choice((0, 0.5, 0.92, 0.96, 0.975, 0.99, 1, 1, 1.02))
            wanted_kmh = LIMITS_KMH[aspect] * share * random.choice((0.9985, 1, 1.0015))
            time_s += abs(wanted_kmh - kmh) / random.uniform(1, 5)
            rows += [(time_s, kmh := wanted_kmh, aspect, 1), (time_s + 0.3, kmh, aspect, 0)]
            rows += [(time_s := time_s + random.uniform(0.5, 20), kmh, aspect, 0)]
    with Bench(seed, record=False) as bench:
        unit = bench.atc(Trace.of(rows), wheel_mm=random.choice(WHEELS_MM))
        unit.feed.excitation_hz *= random.uniform(0.99, 1.01)
        while unit.now_s < duration_s:
            bench.run(
                ms=1000 * min(random.uniform(*_SLIDE_EVERY_S), duration_s - unit.now_s + 1e-3)
            )
            axles = random.sample(CHANNELS, random.randint(1, len(CHANNELS)))
            unit.slide(random.uniform(0, 0.9), random.uniform(0.3, ORDINARY_SLIDE_S), axles)
        if len(unit.states()) < len(unit.channels):
            raise BenchError("a channel has fallen silent")
        return unit.indicator().cut_out


def speed() -> Iterator[Figure]:
    settings = {"train": {"speed_kmh": 205}, "blocks": 20 * [{}], "duration_s": 600}
    with Bench(1, record=False) as bench:
        started_s, before_s = time.perf_counter(), _cpu_s()
        run_line(bench, Line.model_validate(settings))
        wall_s, cpu_s = time.perf_counter() - started_s, _cpu_s() - before_s
    yield Figure("three boards and the train", 600 / wall_s, "x real time", at_least=50)
    yield Figure("  by CPU time", 600 / cpu_s, "x real time")


def pio() -> Iterator[Figure]:
    """The timing error of the whole firmware on three emulated Picos, with jitter-free edges."""
    scene, errors, passes_us = Steady(), [], []
    with Bench(1, tier="rp2040") as bench:
        unit = bench.atc(scene)
        unit.feed.jitter_us = 0
        bench.run(ms=600)
        for scene.speed_kmh in (5, 110, 300):
            bench.run(ms=500)
            for channel in unit.channels.values():
                channel.send(AtcRequest(0))
            bench.run(ms=100)
            true_hz = EXCITATION_HZ + scene.speed_kmh * tooth_hz_per_kmh(WHEELS_MM[-1])
            for channel in unit.channels.values():
                (status,) = (it for it in channel.received() if isinstance(it, AtcStatus))
                errors.append(abs(status.generator_mhz / 1000 / true_hz - 1))
                errors.append(abs(status.excitation_mhz / 1000 / EXCITATION_HZ - 1))
                passes_us.append(status.worst_pass_us)
    yield Figure("PIO timing error, 60 to 1896 Hz", 1e6 * max(errors), "ppm", at_most=1000)
    yield Figure("busiest pass", max(passes_us) / 1000, "ms", at_most=40)


def overhear(unit: AtcUnit, channel: int) -> list[tuple[float, AtcState]]:
    """Listens to a channel's link. The list returned grows by each state, with the bench's time."""
    states: list[tuple[float, AtcState]] = []

    def take(at_us: int, data: bytes) -> None:
        for frame in Unstuffer().feed(data):
            if isinstance(state := decode(frame).message, AtcState):
                states.append((at_us / 1e6, state))

    speaker = unit.channels[channel]
    speaker.board.uart(speaker.pins.links[0][0]).listeners.append(take)
    return states


def _first_brake_s(unit: AtcUnit, since_s: float) -> float:
    before = [wires for at_s, wires in unit.history if at_s <= since_s]
    if before[-1].brake != "none":
        raise BenchError(f"the brake was on already at {since_s:.2f} s")
    return next(at_s for at_s, wires in unit.history if at_s > since_s and wires.brake != "none")


def _cpu_s() -> float:
    own = psutil.Process()
    return sum(each.cpu_times().user + each.cpu_times().system for each in [own, *own.children()])
