"""Puts a terminal's outputs low, which an ESP32 keeps as they were through a reset of its own."""

from machine import Pin

from common.records import read_record


def make_safe() -> None:
    pins = (read_record("/constants.rec") or {}).get("pins")
    if pins:
        # Later channels are the more permissive, so they go first.
        outputs = pins["drive"][::-1] + [pins["enable"], pins["partner_reset"]]
        for number in outputs + (pins.get("bank") or []):
            Pin(number, Pin.OUT, value=0)
