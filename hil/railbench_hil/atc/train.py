"""A train and its driver on a line. It learns of the ATC only through the brake wires."""

from bisect import bisect_right
from collections import deque
from math import copysign

import numpy as np

from railbench.atc.indicator import LIMITS_KMH
from railbench_hil.atc.contacts import WireHistory
from railbench_hil.atc.line import Line
from railbench_hil.atc.scene import MODULATIONS_HZ, Cab, SceneSpan
from railbench_hil.atc.sensors import P_POINT_S

_STEP_S = 0.05
_KMH_S_PER_PERMILLE = 9.81 * 3.6 / 1000
# An attentive driver keeps this far under the limit, and presses for one second in two.
_UNDER_LIMIT_KMH = 2
_PRESS_EVERY_S = 2


class Train:
    """A point mass with no running resistance, which would only shorten a stop."""

    def __init__(self, line: Line) -> None:
        self.time_s = 0.0
        self.position_m = 0.0
        self.speed_kmh = line.train.speed_kmh
        # What the track sends, gaps aside.
        self.aspect = line.aspect(0, 0)
        # The unit's history, once the train is coupled to it.
        self.wires = WireHistory()
        self._line = line
        self._block = 0
        self._recent = deque([(0.0, self.speed_kmh, 0.0)], maxlen=round(1 / _STEP_S))
        self._gap_ends_s = self._p_ends_s = -1.0
        self._past_p_point = False

    def stretch(self, start_s: float, end_s: float) -> SceneSpan:
        times_s, speeds_kmh = [start_s], [self.speed_kmh]
        cabs: list[tuple[float, Cab]] = []
        steps = max(1, round((end_s - start_s) / _STEP_S))
        for step in range(1, steps + 1):
            cab = self._cab()
            if not cabs or cab != cabs[-1][1]:
                cabs.append((times_s[-1], cab))
            self._move(start_s + (end_s - start_s) * step / steps)
            times_s.append(self.time_s)
            speeds_kmh.append(self.speed_kmh)
        return SceneSpan(np.array(times_s), np.array(speeds_kmh), cabs)

    def at(self, time_s: float) -> tuple[float, float]:
        """The speed and position at a recent time: the train runs ahead of the boards."""
        return next(
            (each[1:] for each in self._recent if each[0] >= time_s - 1e-6), self._recent[-1][1:]
        )

    def _cab(self) -> Cab:
        line, time_s = self._line, self.time_s
        block = line.block_at(self.position_m)
        if block != self._block:
            self._block, self._gap_ends_s, self._past_p_point = block, time_s + line.gap_s, False
        aspect = line.aspect(block, time_s)
        at_p_point = (
            block < len(line.blocks)
            and not self._past_p_point
            and self.position_m >= line.ends_m[block] - line.blocks[block].p_point_m
        )
        if at_p_point:
            self._past_p_point, self._p_ends_s = True, time_s + P_POINT_S - _STEP_S / 2
        self.aspect = "01" if aspect == "30" and (at_p_point or self.aspect == "01") else aspect
        presses = (
            line.driver.attentive
            and self.aspect == "30"
            and self.speed_kmh < LIMITS_KMH["30"] - _UNDER_LIMIT_KMH
            and self.wires[-1][1].brake != "none"
            and time_s % _PRESS_EVERY_S < 1
        )
        hz = None if time_s < self._gap_ends_s - _STEP_S / 2 else MODULATIONS_HZ[aspect]
        return Cab(hz, time_s < self._p_ends_s, presses)

    def _move(self, until_s: float) -> None:
        line, before_kmh, step_s = self._line, self.speed_kmh, until_s - self.time_s
        rise = line.blocks[min(self._block, len(line.blocks) - 1)].rise_permille
        speed_kmh = before_kmh - rise * _KMH_S_PER_PERMILLE * step_s
        if self.wires[-1][1].brake == "none":
            wanted_kmh = line.driver.cruise_kmh
            if line.driver.attentive:
                wanted_kmh = min(wanted_kmh, LIMITS_KMH[self.aspect] - _UNDER_LIMIT_KMH)
            speed_kmh += min(max(wanted_kmh - speed_kmh, 0), line.train.acceleration_kmh_s * step_s)
        else:
            speed_kmh -= copysign(min(self._braking_kmh_s() * step_s, abs(speed_kmh)), speed_kmh)
        self.position_m += (before_kmh + speed_kmh) / 2 / 3.6 * step_s
        self.time_s, self.speed_kmh = until_s, speed_kmh
        self._recent.append((until_s, speed_kmh, self.position_m))

    def _braking_kmh_s(self) -> float:
        """The least deceleration asked for during the delay: slow to come on, and quick to go."""
        train = self._line.train
        since_s = self.time_s - train.brake_delay_s
        if since_s < 0 and train.speed_kmh:
            return 0
        first = max(bisect_right(self.wires, since_s, key=lambda change: change[0]) - 1, 0)
        asked = (wires for _, wires in self.wires[first:])
        if train.service_rates_only:
            asked = (
                each if each.brake == "none" else each._replace(brake="service") for each in asked
            )
        return min(each.decel_kmh_s for each in asked)
