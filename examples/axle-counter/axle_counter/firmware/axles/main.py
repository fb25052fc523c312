"""Counts the wheel sensor's pulses, and reports each."""

from time import sleep_ms

from axles import wire
from machine import Pin

from common.envelope import Envelope
from common.octets import put16
from common.records import read_record
from common.serial_links import ConsoleLink

sensor = Pin(read_record("constants.rec")["sensor"], Pin.IN)
console, envelope = ConsoleLink(), Envelope(1, 0, None)
frame = envelope.new_frame(wire.KIND_AXLE_COUNT)
axles = was_closed = 0
while True:
    closed = sensor.value()
    if closed and not was_closed:
        axles += 1
        put16(frame, wire.AXLE_COUNT_AXLES, axles)
        envelope.seal_answer(frame, frame)
        console.send(frame)
    was_closed = closed
    console.flush()
    sleep_ms(1)
