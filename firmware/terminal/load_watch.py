"""Watches both ends of each load.

A load is switched in its feed and in its return, so one fault gives it no power. That fault must be
known before a second comes (T22), and it shows as one end that is not as the other is.

An earth on the return of a load that is on takes its current past the terminal. A lamp then reads
as out, and a point's relays are soon off. A general output may stay on for ever, so its return has
an LED, whose drop the earth takes away.
"""

import micropython
from micropython import const

from common.wire import ALARM_EARTH_FAULT, ALARM_FALSE_FEED, CHANNELS
from terminal.multiplexer import LOADS, MEMORY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.multiplexer import Multiplexer
    from terminal.scan import Scan

# Both ends are divided by six. A return rests at 580 mV, and a feed is at 1875 mV.
FED_MV = const(1200)
CLOSED_MV = const(400)
# That LED gives 280 to 330 mV, and an ESP32's ADC reads up to 150 at ground.
_GROUND_MV = const(200)
# Half a diode's drop. A feed that is no lower than this side's driver has another source.
_DIODE_MV = const(60)
# Over half a second, which outlasts any change of the outputs.
_VISITS_TO_BELIEVE = const(3)


class LoadWatch:
    def __init__(self, mux: "Multiplexer", scan: "Scan", has_leds: bool) -> None:
        self._mux = mux
        self._scan = scan
        self._fed, self._closed = mux.units(FED_MV), mux.units(CLOSED_MV)
        self._diode = mux.units(_DIODE_MV)
        self._ground = mux.units(_GROUND_MV) if has_leds else 0
        # For each channel, what the last visits found, and how many running did.
        self._found = [0] * CHANNELS
        self._visits = [0] * CHANNELS

    @micropython.native
    def visit(self, channel: int) -> None:
        """Look at one load, and bring the scan's alarms up to date."""
        mux, scan = self._mux, self._scan
        mux.select(LOADS + channel)
        feed, back = mux.first(), mux.second()
        found, closed = 0, back < self._closed
        if feed <= self._fed:
            found = ALARM_EARTH_FAULT if closed else 0
        elif not closed:
            found = ALARM_FALSE_FEED
        elif back < self._ground and not self._is_on_a_rig():
            found = ALARM_EARTH_FAULT
        elif scan.readback >> channel & 1:
            mux.select(channel)
            found = ALARM_FALSE_FEED if mux.first() - feed < self._diode else 0
        if found or self._found[channel]:
            self._note(channel, found)

    def _is_on_a_rig(self) -> bool:
        """A lab's terminal has the lamps' returns whatever it plays, and a point's memory too."""
        self._mux.select(MEMORY)
        return bool(self._mux.second() >= self._ground)

    def _note(self, channel: int, found: int) -> None:
        same = found == self._found[channel]
        self._visits[channel] = min(self._visits[channel] + 1, _VISITS_TO_BELIEVE) if same else 1
        self._found[channel] = found
        alarms = 0
        for each in range(CHANNELS):
            if self._visits[each] == _VISITS_TO_BELIEVE:
                alarms |= self._found[each]
        self._scan.alarms = alarms
