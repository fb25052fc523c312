"""A line file: the blocks, the train and its driver, the train ahead, and the faults."""

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from railbench.atc.settings import checked_wheel
from railbench.files.reading import Format, Table, WholeNumber, read_toml, validated
from railbench_hil.atc.faults import checked_fault

MAX_BLOCKS = 10_000

# The aspect of a block, by how many blocks further the first that is occupied lies.
_APPROACH = ("02", "30", "160")
_LIMITS_KMH = (70, 110, 160, 210)


def _number(default: float, lowest: float, highest: float) -> float:
    return Field(default, ge=lowest, le=highest, strict=True, allow_inf_nan=False)


def _checked_limit(limit_kmh: int) -> int:
    if limit_kmh not in _LIMITS_KMH:
        raise ValueError(f"no aspect has this limit. Choose from: {str(_LIMITS_KMH)[1:-1]}.")
    return limit_kmh


class Block(Table):
    length_m: float = _number(3000, 300, 100_000)
    rise_permille: float = _number(0, -25, 25)
    limit_kmh: Annotated[WholeNumber, AfterValidator(_checked_limit)] = 210
    p_point_m: float = _number(200, 0, 100_000)

    @model_validator(mode="after")
    def _holds_its_p_point(self) -> Self:
        if self.p_point_m >= self.length_m:
            raise ValueError("p_point_m puts the P point before the block's start. Lower it.")
        return self


class TrainSettings(Table):
    speed_kmh: float = _number(0, 0, 300)
    wheel_mm: Annotated[WholeNumber, AfterValidator(checked_wheel)] = 910
    acceleration_kmh_s: float = _number(1, 0, 4)
    brake_delay_s: float = _number(4, 0, 30)
    service_rates_only: StrictBool = False


class DriverSettings(Table):
    cruise_kmh: float = _number(205, 0, 300)
    attentive: StrictBool = False


class TrainAhead(Table):
    rear_m: float = Field(gt=0, strict=True, allow_inf_nan=False)
    speed_kmh: float = _number(0, 0, 300)
    leaves_at_s: float = _number(0, 0, 86_400)


class TimedFault(Table):
    name: str
    channel: WholeNumber | None = None
    at_s: float = _number(0, 0, 86_400)

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        checked_fault(self.name, self.channel)
        return self


class Line(Table):
    format: Format = 1
    gap_s: float = _number(0.3, 0, 5)
    duration_s: float = _number(3600, 1, 86_400)
    train: TrainSettings = TrainSettings()
    driver: DriverSettings = DriverSettings()
    ahead: TrainAhead | None = None
    blocks: tuple[Block, ...] = Field(min_length=1, max_length=MAX_BLOCKS)
    faults: tuple[TimedFault, ...] = ()

    @model_validator(mode="after")
    def _holds_the_train_ahead(self) -> Self:
        if self.ahead and self.ahead.rear_m < self.ends_m[0]:
            raise ValueError("ahead.rear_m: is in the first block, with our train. Move it on.")
        if self.ahead and self.ahead.rear_m >= self.ends_m[-1]:
            raise ValueError(
                f"ahead.rear_m: is past the line's end at {self.ends_m[-1]:g} m. Add blocks."
            )
        return self

    @cached_property
    def ends_m(self) -> list[float]:
        return list(accumulate(block.length_m for block in self.blocks))

    def block_at(self, position_m: float) -> int:
        """The number of the block at a position. Past the end it is one more than the last."""
        return bisect_right(self.ends_m, position_m)

    def obstacle_m(self, time_s: float) -> float:
        """The rear of the train ahead, or the line's end once that train has left it."""
        if self.ahead is None:
            return self.ends_m[-1]
        run_m = max(0, time_s - self.ahead.leaves_at_s) * self.ahead.speed_kmh / 3.6
        return min(self.ahead.rear_m + run_m, self.ends_m[-1])

    def aspect(self, block: int, time_s: float) -> str:
        if block >= len(self.blocks):
            return "03"
        clear = max(0, self.block_at(self.obstacle_m(time_s)) - block)
        aspect = _APPROACH[clear] if clear < len(_APPROACH) else "210"
        limit_kmh = self.blocks[block].limit_kmh
        return str(limit_kmh) if limit_kmh < int(aspect) else aspect


def read_line(path: Path) -> Line:
    return validated(Line, read_toml(path), path)
