"""Where a board's signals come out, for the layouts that `pins.header` can name."""

from railbench.boards import BoardSpec

# Each row is its prefix, and its signals from pin 1. A number is a GPIO.
_LAYOUTS = {
    "pico": {
        "": "0 1 GND 2 3 4 5 GND 6 7 8 9 GND 10 11 12 13 GND 14 15 "
        "16 17 GND 18 19 20 21 GND 22 RUN 26 27 AGND 28 VREF 3V3 3V3_EN GND VSYS VBUS"
    },
    "esp32-devkitc": {
        "J2-": "3V3 EN 36 39 34 35 32 33 25 26 27 14 12 GND 13 9 10 11 5V",
        "J3-": "GND 23 22 1 3 21 GND 19 18 5 17 16 4 0 2 15 8 7 6",
    },
}


def header_pin(board: BoardSpec, signal: int | str) -> str | None:
    """The first pin that has this GPIO or named signal. None if that is not known."""
    for prefix, row in _LAYOUTS.get(board.pins.header or "", {}).items():
        if str(signal) in (signals := row.split()):
            return f"{prefix}{signals.index(str(signal)) + 1}"
    return None
