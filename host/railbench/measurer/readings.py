"""A measurer's readings in volts and amperes, and the gaps between them."""

from typing import Literal, NamedTuple

from railbench.errors import InputError
from railbench_protocol.measurer import READING_MS, Flaw, Readings, Tuning


class Reading(NamedTuple):
    """One measurement, named for ever by its boot ID and number. A value with no flaws is good."""

    boot_id: int
    number: int
    voltage_v: float
    current_a: float
    return_a: float
    voltage_flaws: Flaw
    current_flaws: Flaw
    return_flaws: Flaw
    hz: int
    smet: bool

    @property
    def board_ms(self) -> int:
        """When its window ended, on the clock of that boot."""
        return self.number * READING_MS


class Gap(NamedTuple):
    """A run of readings that are lost. After a reboot nobody knows the `last`, so that is None."""

    boot_id: int
    first: int
    last: int | None
    cause: Literal["overflow", "reboot"]


def readings_in(batch: Readings) -> list[Reading]:
    return [
        Reading(
            batch.boot_id,
            batch.first + index,
            batch.voltage_uv[index] / 1e6,
            batch.current_ua[index] / 1e6,
            batch.return_da[index] / 10,
            Flaw(batch.voltage_flaws[index]),
            Flaw(batch.current_flaws[index]),
            Flaw(batch.return_flaws[index]),
            hz_of(tuning),
            bool(tuning & Tuning.SMET),
        )
        for index, tuning in enumerate(batch.tuning[: batch.count])
    ]


def tuning_of(hz: int, smet: bool) -> Tuning:
    if hz not in (50, 60):
        raise InputError(f"a measurer listens at 50 or 60 Hz, not {hz}. Choose one of those.")
    return Tuning(Tuning.HZ_60 * (hz == 60) | Tuning.SMET * smet)


def hz_of(tuning: int) -> int:
    return 60 if tuning & Tuning.HZ_60 else 50
