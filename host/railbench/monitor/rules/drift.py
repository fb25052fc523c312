"""Warns of a lamp whose current wanders, before the terminal gives it up (M9)."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median_low

from railbench.languages import phrase
from railbench.monitor.alarms import Finding
from railbench.monitor.kinds import Kind
from railbench.monitor.memory import Fact, Memory
from railbench.station import TerminalSpec
from railbench_protocol import Check, Status

# A terminal takes a lamp under 40 mA for broken, and can sense up to 200 mA.
_LEAST_MA, _MOST_MA = 50, 180
_LEARNING_CYCLES = 25
_JUDGED_CYCLES = 5
# Between the two verdicts lies a band that gives neither, so that a lamp at the limit cannot flap.
_BAND_SHARE = 0.25
_BAND_MA = 2


class DriftRule:
    """Compares each lit lamp's median current with the one that it had at first."""

    def __init__(self, memory: Memory, drift_percent: int) -> None:
        self._memory = memory
        self._limit = drift_percent / 100
        self._samples: defaultdict[Fact, list[int]] = defaultdict(list)

    def findings(self, spec: TerminalSpec, working: list[Status]) -> Iterator[Finding]:
        """Judge the lit lamps. Both sides sense the same lamps, so one side's word is enough."""
        if not working or working[0].checks_off & Check.LAMP_CURRENT:
            return
        status = working[0]
        for channel, lamp in enumerate(spec.lamps):
            if not status.sensed >> channel & 1:
                continue
            fact: Fact = ("lamp_ma", spec.name, lamp)
            samples, usual_ma = self._samples[fact], self._memory.get(fact)
            samples.append(status.current_ma[channel])
            if len(samples) < (_LEARNING_CYCLES if usual_ma is None else _JUDGED_CYCLES):
                continue
            now_ma = median_low(self._samples.pop(fact))
            if usual_ma is None:
                self._memory.put(fact, now_ma)
            else:
                yield from self._verdict(spec.name, lamp, now_ma, usual_ma)

    def _verdict(self, name: str, lamp: str, now_ma: int, usual_ma: int) -> Iterator[Finding]:
        subject = Kind.LAMP_DRIFT, name, lamp
        drift_ma, limit_ma = abs(now_ma - usual_ma), usual_ma * self._limit
        room_ma = min(now_ma - _LEAST_MA, _MOST_MA - now_ma)
        if drift_ma >= limit_ma:
            trouble = phrase(
                "lamp {lamp} draws {now} mA, and drew {usual} mA at first", lamp, now_ma, usual_ma
            )
            yield subject, trouble
        elif room_ma < 0:
            trouble = phrase(
                "lamp {lamp} draws {now} mA, outside {least} to {most} mA",
                lamp,
                now_ma,
                _LEAST_MA,
                _MOST_MA,
            )
            yield subject, trouble
        elif drift_ma <= limit_ma * (1 - _BAND_SHARE) and room_ma >= _BAND_MA:
            yield subject, None
