"""Random faults that more than one kind of script has."""

from collections.abc import Sequence
from random import Random

from railbench_hil.campaigns.script import Check, Event

_DELAYS_MS = (30, 64, 95, 110, 200, 300, 400, 650, 900)
_REPLAY_AGES_MS = (50, 400, 1000, 3000)
_GARBAGE = ('b""', 'b"\\x01"', "bytes(40)", 'b"\\xff" * 70', "bytes(range(256)) * 6")
# A board that is booting hangs only once it has started.
_BOOT_MS = 150


def around(random: Random, usual_ms: Sequence[int]) -> int:
    return round(random.choice(usual_ms) * random.uniform(0.5, 1.5))


def lan_fault(random: Random, name: str, at_ms: int, lasts_ms: int) -> Event:
    rate = random.choice((0.2, 0.5, 1.0))
    fault = random.choice(
        (
            "cut()",
            "cut()",
            f"delay(ms={random.choice(_DELAYS_MS)})",
            f"delay(ms={random.choice(_DELAYS_MS)})",
            f"replay(age_ms={random.choice(_REPLAY_AGES_MS)})",
            *(f"{how}({rate})" for how in ("drop", "corrupt", "duplicate", "reorder")),
        )
    )
    return Event(at_ms, f'bench.lan("{name}").{fault}', lasts_ms, f'bench.lan("{name}").mend()')


def garbage(random: Random, lan: str, to: str, at_ms: int) -> Event:
    return Event(at_ms, f'bench.lan("{lan}").inject({random.choice(_GARBAGE)}, {to})')


def power_cut(part: str, at_ms: int, lasts_ms: int) -> Event:
    return Event(at_ms, f"{part}.power_off()", lasts_ms, f"{part}.power_on()")


def unplugging(board: str, at_ms: int, lasts_ms: int) -> Event:
    return Event(at_ms, f"{board}.unplug_network()", lasts_ms, f"{board}.plug_network()")


def hang(part: str, at_ms: int, lasts_ms: int) -> Event:
    return Event(at_ms, f"{part}.hang(ms={{ms}})", lasts_ms, rest_ms=_BOOT_MS)


def no_crash(
    events: Sequence[Event], watchdog_ms: int, hung: bool = False, maintained: bool = False
) -> Check:
    """The check that no board crashed. Hangs that could add up to `watchdog_ms` excuse a reset."""
    hung_ms = sum(event.lasts_ms for event in events if ".hang(" in event.begin)
    hung = hung or hung_ms > 0.9 * watchdog_ms
    return Check("", f"crashes(bench{', hung=True' * hung}{', maintained=True' * maintained})")


def some_of(random: Random, chances: dict[str, float]) -> list[str]:
    return [option for option, chance in chances.items() if random.random() < chance]
