"""Random fault scripts. A seed gives the terminal, its commands and its faults."""

from random import Random

from railbench_hil import Bench
from tests.firmware import invariants
from tests.firmware.steps import start

_SIGNALS = (
    ("colour-light", {}),
    ("colour-light", {"head": "distant"}),
    ("colour-light", {"strict": True}),
    ("colour-light", {"link": "serial"}),
    ("colour-light", {"board": "esp32-w5500"}),
    ("position-light", {}),
    ("position-light", {"head": "shunt-signal"}),
)
_TERMINALS = (*_SIGNALS, ("point", {"machines": 2}), ("io", {}))
_WAITS_MS = (3, 15, 40, 120, 300, 600, 900)


def any_faults(seed, steps=30, **options):
    """The breaches of T11 and T16 under any faults at once, with a stuck pin in every third."""
    random = Random(seed)
    kind, settings = _TERMINALS[seed % len(_TERMINALS)]
    with Bench(seed=seed) as bench:
        commands = invariants.Commands(bench)
        terminal = start(bench, bench.terminal(kind, **settings, **options))
        stick_at = random.randrange(3 * steps)
        for step in range(steps):
            if random.random() < 0.4:
                bench.logic.command(terminal, _any_command(random, terminal.spec))
            if step == stick_at:
                side = random.choice(terminal.sides)
                side.pin(random.choice(sorted(side.pin_roles()))).stick(random.randrange(2))
            _any_step(random, bench, terminal)
            bench.run(ms=random.choice(_WAITS_MS) * random.uniform(0.5, 1.5))
        breaches = invariants.uncommanded_outputs(bench, terminal, commands, stick_at < steps)
        if terminal.spec.is_signal:
            breaches += invariants.illegal_lamps(bench, terminal)
        return breaches


def single_faults(seed, steps=5, **options):
    """The breaches of T15 under one fault at a time, each mended before the next."""
    random = Random(seed)
    kind, settings = (*_SIGNALS, ("io", {}))[seed % (len(_SIGNALS) + 1)]
    with Bench(seed=seed) as bench:
        terminal = bench.terminal(kind, **settings, **options)
        bench.logic.command(terminal, _any_command(random, terminal.spec))
        start(bench, terminal)
        bench.run(ms=300)
        since_us = bench.now_us
        for _ in range(steps):
            fault, mend = _any_fault(random, bench, terminal)
            fault()
            bench.run(ms=random.choice(_WAITS_MS) * random.uniform(0.5, 2))
            mend()
            bench.run(ms=random.uniform(2000, 2200))
        return invariants.output_changes(terminal, since_us)


def _any_command(random, spec):
    if spec.kind == "io":
        return random.sample(spec.outputs, random.randint(0, len(spec.outputs)))
    return random.choice(list(spec.aspects) or ["normal", "reverse", "hold"])


def _any_step(random, bench, terminal):
    fault, mend = _any_fault(random, bench, terminal)
    draw = random.random()
    if draw < 0.55:
        fault()
    elif draw < 0.85:
        mend()
    else:
        bench.logic.power_on()
        for side in terminal.sides:
            side.power_on()
            bench.lan(side.name).mend()


def _any_fault(random, bench, terminal):
    """A fault of one part, and what ends it."""
    side, logic = random.choice(terminal.sides), bench.logic.side(random.choice("AB"))
    lan, rate = bench.lan(random.choice("AB")), random.choice((0.2, 0.5, 1.0))
    pause_ms = random.choice((8, 14, 20, 30, 100, 280, 800))
    lan_faults = (
        lan.cut,
        lambda: lan.delay(ms=random.choice((30, 64, 110, 200, 300, 400, 900))),
        lambda: lan.replay(age_ms=random.choice((50, 400, 1000, 3000))),
        *(lambda how=how: how(rate) for how in (lan.drop, lan.corrupt, lan.duplicate, lan.reorder)),
    )
    return random.choice(
        (
            *[(random.choice(lan_faults), lan.mend)] * 3,
            *[(terminal.cut_side_link, terminal.mend_side_link)] * 2,
            (side.power_off, side.power_on),
            (logic.power_off, logic.power_on),
            (side.board.reset, side.power_on),
            (side.hang, side.power_on),
            (lambda: side.hang(ms=pause_ms), side.power_on),
        )
    )
