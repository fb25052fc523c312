"""Blinks GP2 while the button on GP4 is held down."""

import time

from machine import Pin

lamp = Pin(2, Pin.OUT)
button = Pin(4, Pin.IN, Pin.PULL_UP)

print("ready")
while True:
    lamp.value(not button.value() and not lamp.value())
    time.sleep_ms(100)
