"""What the board senses in one pass."""

from micropython import const

from common.wire import CHANNELS

UNREADABLE = const(-1)


class Scan:
    """Masks have a bit for each channel. Nothing here that permits rests on one reading."""

    def __init__(self, units_per_volt: int) -> None:
        self.units_per_volt = units_per_volt
        # Each sense line, in the ADC's own units.
        self.levels = [0] * CHANNELS
        # Each line when it was last proved, as it would be on exactly 12 V. 0 while in doubt.
        self.proved_mv = [0] * CHANNELS
        # This side's drivers that give power.
        self.readback = 0
        # Lines that are proved to carry current, and those that could not be proved either way.
        self.energised = 0
        self.doubtful = 0
        self.partner_alive = 0
        # The field supply is within the range in which the lines' levels mean something.
        self.supplied = True
        # False for good once the sense circuit has failed its proofs for too long.
        self.sound = True
        # What the watch on the loads has found.
        self.alarms = 0
        # Of a point: either side has it unlocked; a wire to its machines is live although neither
        # has; and the positions in its memory, or UNREADABLE.
        self.unlocked = False
        self.machine_live = False
        self.memory = UNREADABLE
