"""The rules, as tables. Those in docs/atc.md are drawn from these.

Speeds in the firmware are in metres an hour, so that they are small integers.
"""

from atc.wire import (
    ASPECT_SPEED_30,
    ASPECT_SPEED_70,
    ASPECT_SPEED_110,
    ASPECT_SPEED_160,
    ASPECT_SPEED_210,
    ASPECT_STOP_01,
    ASPECT_STOP_02,
    ASPECT_STOP_03,
    ASPECT_UNKNOWN,
)

NEVER_KMH = 999

# The receiver's modulation in Hz, and its aspect (A5).
MODULATIONS = (
    (10, ASPECT_SPEED_210),
    (15, ASPECT_SPEED_160),
    (22, ASPECT_SPEED_110),
    (29, ASPECT_SPEED_70),
    (36, ASPECT_SPEED_30),
)
MODULATION_TOLERANCE_PER_MILLE = 25

# The limit; whether the brake holds until confirmed; the band that brings emergency (A6 to A8).
ASPECTS = {
    ASPECT_SPEED_210: (210, False, NEVER_KMH),
    ASPECT_SPEED_160: (160, False, 210),
    ASPECT_SPEED_110: (110, False, 160),
    ASPECT_SPEED_70: (70, False, 160),
    ASPECT_SPEED_30: (30, True, 160),
    ASPECT_STOP_01: (30, True, 110),
    ASPECT_STOP_02: (30, True, 110),
    ASPECT_STOP_03: (0, False, 0),
    ASPECT_UNKNOWN: (0, False, NEVER_KMH),
}
CONFIRM_KMH = 30

# A band's threshold; whether exactly that speed is in it; service and emergency deceleration in
# m/h each second; the spotting step (A3, A9, A10).
BANDS = (
    (0, True, 2500, 3580, 1),
    (5, True, 2500, 3580, 1),
    (30, False, 2500, 3580, 1),
    (70, False, 2500, 3580, 2),
    (110, True, 1840, 2640, 3),
    (160, True, 1400, 2000, 3),
    (210, True, 1400, 2000, 3),
)

# The reference in thousandths of the limit (A13). Channels 1 and 2: at rest, while braking, and
# under the other's sync. Channel 3: under no sync, one, and both.
MAIN_SHARES = (1000, 990, 960)
THIRD_SHARES = (1020, 975, 920)

# Every comparison is set this far to one side, in ten-thousandths. It is several times the noise,
# so a speed exactly at a threshold gets the rule's answer, and under a third of A3's tolerance.
MARGIN = 15
