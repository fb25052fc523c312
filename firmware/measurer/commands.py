"""Tunes and calibrates (K2). A command acts between windows, and only once it is in flash."""

from micropython import const

from measurer import front_end, wire
from measurer.channels import per_level
from measurer.settings import copy_of, uncalibrated
from measurer.wire import OUTCOME_DONE, OUTCOME_IMPLAUSIBLE, OUTCOME_RUNNING, RANGES, UNIT_TRIM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from measurer.core import Core
    from measurer.settings import Settings

_GOOD_READINGS = const(10)
_MOST_READINGS = const(30)
_MOST_TRIM = const(1000)
# 100 A: more is a current, not an offset.
_MOST_ZERO_UV = const(50_000)


class Commands:
    def __init__(self, core: "Core", save: "Callable[[Settings], bool]") -> None:
        self.taken = 0
        self.outcome = OUTCOME_DONE
        self._core = core
        self._save = save

    def take(self, action: int, value: int) -> None:
        self.taken += 1
        self.outcome = OUTCOME_RUNNING
        self._action, self._value = action, value
        self._readings = 0
        self._seen: list[dict[str, float]] = []

    def step(self) -> None:
        """Call after each reading."""
        if self.outcome != OUTCOME_RUNNING:
            return
        settings = copy_of(self._core.settings)
        self.outcome = self._edit(settings)
        if self.outcome == OUTCOME_DONE:
            if self._save(settings):
                self._core.apply(settings)
            else:
                self.outcome = wire.OUTCOME_NOT_SAVED

    def _edit(self, settings: "Settings") -> int:
        core, action = self._core, self._action
        if action == wire.MEASURER_ACTION_TUNE:
            if self._value > wire.TUNING_HZ_60 | wire.TUNING_SMET:
                return wire.OUTCOME_BAD_COMMAND
            settings["tuning"] = self._value
            return OUTCOME_DONE
        if action == wire.MEASURER_ACTION_FORGET_CALIBRATION:
            settings.update(uncalibrated(settings["tuning"]))
            return OUTCOME_DONE
        if action == wire.MEASURER_ACTION_CALIBRATE_RETURN:
            seen = {"return": core.returned.mean_uv()}
            return self._gather(seen, core.returned.flaws) or self._trim_return(settings)
        filters, samples = core.filters, core.samples
        if filters and action == wire.MEASURER_ACTION_CALIBRATE_VOLTAGE:
            channel, sensitivities = core.voltage, core.voltage_sensitivities
            inputs = {"voltage": samples.voltage}
        elif filters and action == wire.MEASURER_ACTION_CALIBRATE_CURRENT:
            channel, sensitivities = core.current, core.coil_sensitivities
            inputs = {"coil_a": samples.coil_a, "coil_b": samples.coil_b}
        else:
            return wire.OUTCOME_BAD_COMMAND
        scale = per_level(sensitivities[channel.ranger.range])
        seen = {name: scale * filters.level(each) for name, each in inputs.items()}
        return self._gather(seen, channel.flaws) or self._trim(settings, channel.ranger.range)

    def _gather(self, seen: "dict[str, float]", flaws: int) -> int:
        """DONE, which is 0, once there are enough good readings in a row."""
        self._readings += 1
        self._seen = [] if flaws else self._seen + [seen]
        if len(self._seen) >= _GOOD_READINGS:
            return OUTCOME_DONE
        return OUTCOME_RUNNING if self._readings < _MOST_READINGS else wire.OUTCOME_NOT_STEADY

    def _mean(self, name: str) -> float:
        return sum(each[name] for each in self._seen) / len(self._seen)

    def _trim(self, settings: "Settings", in_use: int) -> int:
        if self._value < 2 * front_end.FLOOR:
            return wire.OUTCOME_TOO_SMALL
        for name in self._seen[0]:
            trim = self._trim_for(self._mean(name))
            if not trim:
                return OUTCOME_IMPLAUSIBLE
            # Most of an error is the sensor's or the ADC's, and so is common to all ranges.
            for each in range(RANGES):
                if each == in_use or not settings["calibrated"][name] >> each & 1:
                    settings[name][each] = trim
            settings["calibrated"][name] |= 1 << in_use
        return OUTCOME_DONE

    def _trim_return(self, settings: "Settings") -> int:
        mean_uv = self._mean("return")
        if not self._value:
            settings["return_zero_uv"] = round(mean_uv)
            plausible = abs(mean_uv - front_end.BIAS_UV) <= _MOST_ZERO_UV
            return OUTCOME_DONE if plausible else OUTCOME_IMPLAUSIBLE
        if self._value < 2 * front_end.RETURN_FLOOR_DA:
            return wire.OUTCOME_TOO_SMALL
        seen_da = abs(mean_uv - settings["return_zero_uv"]) / front_end.RETURN_SENSITIVITY / 1e5
        settings["return"] = self._trim_for(seen_da)
        return OUTCOME_DONE if settings["return"] else OUTCOME_IMPLAUSIBLE

    def _trim_for(self, seen: float) -> int:
        """What makes this the true value, or 0 if no sound circuit would need so much."""
        trim = round(self._value / max(seen, 1) * UNIT_TRIM)
        return trim if abs(trim - UNIT_TRIM) <= _MOST_TRIM else 0
