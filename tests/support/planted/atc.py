"""Wrong-side mistakes for the ATC's firmware, each with the trial or the run that finds it."""

from typing import NamedTuple


class Mistake(NamedTuple):
    path: str
    old: str
    new: str
    found_by: tuple[str, ...] | int
    """A state of the sweep with its one or two faults, or a run of the campaign with SEED."""


SEED = 1

MISTAKES = {
    "the emergency latch does not stand": Mistake(
        "atc/holds.py",
        "if band_kmh or unsure:",
        "if False:",
        ("running", "1: supply 3V3 lost"),
    ),
    "02 trips at 160 in place of 110": Mistake(
        "atc/rules.py",
        "ASPECT_STOP_02: (30, True, 110)",
        "ASPECT_STOP_02: (30, True, 160)",
        ("braking", "3: supply 3V3 lost"),
    ),
    "a latch is never stored": Mistake(
        "atc/loop.py",
        "outputs.remember(core.memory)",
        "pass",
        ("latched", "supply BATTERY dips"),
    ),
    "a stored latch is not restored": Mistake(
        "atc/core.py",
        "EmergencyLatch(restored & LATCHES)",
        "EmergencyLatch(0)",
        ("latched", "supply BATTERY dips"),
    ),
    "a stored roll back is not restored": Mistake(
        "atc/core.py",
        "restored & CAUSE_ROLLED_BACK)",
        "0)",
        ("rolled back", "supply BATTERY dips"),
    ),
    "a roll back needs no press": Mistake(
        "atc/holds.py",
        "elif pressed and speed_m_h",
        "elif speed_m_h",
        ("standing at 03", "2: processor hangs"),
    ),
    "channel 3 has no service cut": Mistake(
        "atc/core.py",
        "(0b00, 0b10, 0b11)",
        "(0b00, 0b00, 0b11)",
        ("braking, channel 1 out", "2: switch SERVICE relay shorted"),
    ),
    "channel 3 joins no brake": Mistake(
        "atc/core.py",
        "max(self.brake, first.brake, second.brake)",
        "self.brake",
        ("running", "1: switch EMERGENCY relay shorted", "2: switch EMERGENCY relay shorted"),
    ),
    "one channel's press confirms for all": Mistake(
        "atc/holds.py",
        "(_CLAIMED, _AWAITED, _GIVEN, _AWAITED),",
        "(_CLAIMED, _GIVEN, _GIVEN, _AWAITED),",
        ("held under 30", "1: switch button shorted"),
    ),
    "a press that nobody seconds is kept": Mistake(
        "atc/holds.py",
        "(_CLAIMED, _GIVEN, _GIVEN, _AWAITED),",
        "(_CLAIMED, _GIVEN, _GIVEN, _CLAIMED),",
        ("held under 30", "1: switch button shorted", "2: wire BUTTON_IN high"),
    ),
    "two channels with no carrier hide the third's 03": Mistake(
        "atc/core.py",
        "strictest = ASPECT_STOP_03",
        "pass",
        ("confirmed under 02", "1: wire CARRIER_IN open", "2: wire CARRIER_IN open"),
    ),
    "a P point under 01 has no hold of its own": Mistake(
        "atc/core.py",
        "(p_line.point_begins and aspect == ASPECT_STOP_01)",
        "False",
        ("held under 30", "supply RECEIVER dips"),
    ),
    "a dead P line is no failure": Mistake(
        "atc/p_line.py",
        "self.is_dead = True",
        "pass",
        ("confirmed under 02", "supply RECEIVER lost"),
    ),
    "lost excitation keeps the last speed": Mistake(
        "atc/tachometer.py",
        "trouble = CAUSE_NO_EXCITATION",
        "trouble = 0",
        ("standing at 03", "supply EXCITER lost"),
    ),
    "a sliding wheel is believed": Mistake(
        "atc/core.py",
        "speed_m_h = self.guard.follow(0 if unmeasured else tachometer.speed_m_h, elapsed_ms)",
        "speed_m_h = self.guard.speed_m_h = tachometer.speed_m_h",
        12,
    ),
    "the speed is not held in a slide": Mistake(
        "atc/slide.py", "if sliding and not self._sliding:", "if False:", 92
    ),
    "a noisy carrier is 02": Mistake(
        "atc/decoder.py", "return _UNEXPLAINED", "return _UNDECODED", 122
    ),
    "bursts of a lower code are forgotten": Mistake(
        "atc/decoder.py", "self._burst_ms = _BURST_MS", "self._undecoded_ms = 0", 179
    ),
    "the wheel is set at speed": Mistake(
        "atc/loop.py", "_STANDING_M_H = const(5000)", "_STANDING_M_H = const(500_000)", 2
    ),
}
