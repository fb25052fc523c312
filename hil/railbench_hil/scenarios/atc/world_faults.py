"""Random faults of the ATC's world: its wheels, its signal, its supply and its maintainers."""

from random import Random

from railbench.atc.settings import CHANNELS, WHEELS_MM
from railbench_hil.atc.scene import LONGEST_SLIDE_S, MODULATIONS_HZ
from railbench_hil.campaigns import draws
from railbench_hil.campaigns.script import Event

_NOISE_HZ = (1, 3, 5, 7, 10, 15, 20, 30, 50, 100, 300, 600)
_CODES = ("210", "160", "110", "70", "30", 12.5, 26.0, 44.0)
_DIPS_MS = (5, 20, 100, 400)
# A wheel rolls for this long between two slides, and a unit that starts has a speed by then.
_GRIPS_MS = 700


def bad_signal(random: Random, within_ms: int) -> list[Event]:
    """Noise, gaps and a second code, alone or together."""
    other = random.choice(_CODES)
    hz = MODULATIONS_HZ[other] if isinstance(other, str) else other
    # A5 knows a turn by three periods of a code, or five of a wrong frequency.
    shortest_s = max(0.15, (3 if isinstance(other, str) else 5) / (hz or 1) + 0.01)
    other_s = random.choice((shortest_s, random.uniform(shortest_s, 0.45)))
    turns = other, round(other_s, 2), round(random.uniform(0.31, 0.45), 2)
    faults: dict[tuple[str, object, object], float] = {
        ("unit.feed.noise_hz", random.choice(_NOISE_HZ), 0): 0.5,
        ("unit.feed.gaps_hz", random.choice((0.5, 2)), 0): 0.3,
    }
    chosen = [each for each, chance in faults.items() if random.random() < chance]
    return [
        Event(
            random.randrange(within_ms * 2 // 3),
            f"{name} = {value!r}".replace("'", '"'),
            draws.around(random, (2000, within_ms // 2)),
            f"{name} = {healthy}",
        )
        for name, value, healthy in chosen or [("unit.scene.turns", turns, None)]
    ]


def miscounts(random: Random, within_ms: int) -> list[Event]:
    """Generators lose and gain pulses."""
    return [
        Event(random.randrange(within_ms), f"{name} = {rate_hz}", within_ms // 3, f"{name} = 0")
        for channel in random.sample(CHANNELS, random.randint(1, 3))
        for name in [f"unit.feed.sensors[{channel}].{random.choice(('missing', 'extra'))}_hz"]
        for rate_hz in [random.choice((0.5, 2, 5))]
    ]


def wheels_and_dips(
    random: Random, within_ms: int, shares: tuple[float, ...], longest_s: float = LONGEST_SLIDE_S
) -> list[Event]:
    """One after another: some wheels turn at one of `shares` of the speed, or the supply dips."""
    events, at_ms = [], random.randrange(3000)
    while at_ms < within_ms:
        if random.random() < 0.3:
            lasts_ms = draws.around(random, _DIPS_MS)
            events.append(draws.power_cut("unit", at_ms, lasts_ms))
            at_ms += lasts_ms + 2000
        else:
            seconds = round(random.uniform(0.3, longest_s), 1)
            axles = tuple(sorted(random.sample(CHANNELS, random.choice((1, 2, 3, 3)))))
            events.append(Event(at_ms, f"unit.slide({random.choice(shares)}, {seconds}, {axles})"))
            at_ms += round(1000 * seconds)
        at_ms += _GRIPS_MS + draws.around(random, (100, 1000, 4000))
    return events


def maintenance(random: Random, within_ms: int) -> list[Event]:
    """Status requests, and a wrong wheel for every channel, which a moving train must refuse."""
    events = []
    for _ in range(random.randint(0, 4)):
        at_ms = random.randrange(within_ms)
        request = random.choice(("AtcRequest(0)", f"AtcSetWheel(0, {WHEELS_MM[0]})"))
        events += [Event(at_ms, f"unit.channels[{each}].send({request})") for each in CHANNELS]
    return events
