// The two UARTs. The scheduler gives bytes their time on the line, so sending never waits here.

import { bench } from "./bench.mjs";
import { clock, mcu } from "./mcu.mjs";
import { stuck } from "./pins.mjs";
import { turn } from "./settings.mjs";

const UART_FUNCTION = 2;
const TX_PINS = [[0, 12, 16, 28], [4, 8, 20, 24]];
const LINE_BYTES = 5;
// A write is over when no byte has followed for this long.
const WRITE_GAP_NS = 20_000;
// Bytes come from the scheduler in lumps. Hand them on in parts that the receive FIFO can take.
const PART_BYTES = 16;
const PART_GAP_NS = 50_000;

function connect(uart, unit) {
  const workingPin = (pins) =>
    pins.find((pin) => mcu.gpio[pin].functionSelect === UART_FUNCTION && stuck[pin] === undefined);
  const written = [];
  const arrived = [];

  const sendAlarm = clock.createAlarm(() => {
    const payload = Buffer.from([...Array(LINE_BYTES), ...written.splice(0)]);
    const pin = workingPin(TX_PINS[unit]);
    if (pin === undefined) return;
    payload.writeUInt8(pin, payload.writeUInt32LE(uart.baudRate));
    bench.emit(turn.UART, unit, payload);
  });

  const feedAlarm = clock.createAlarm(() => {
    for (const byte of arrived.splice(0, PART_BYTES)) uart.feedByte(byte);
    if (arrived.length) feedAlarm.schedule(PART_GAP_NS);
  });

  uart.onByte = (byte) => {
    if (written.push(byte) <= PART_BYTES * 4) sendAlarm.schedule(WRITE_GAP_NS);
  };

  // The emulator's own raises the transmit interrupt for ever.
  uart.checkInterrupts = () => {
    mcu.setInterrupt(uart.irq, Boolean(uart.interruptStatus & uart.interruptMask));
  };

  return (payload) => {
    const [baud, toPin] = [payload.readUInt32LE(), payload[LINE_BYTES - 1]];
    const pin = workingPin(TX_PINS[unit].map((each) => each + 1));
    if (!uart.enabled || pin === undefined || ![turn.ANY_PIN, pin].includes(toPin)) return;
    const garbled = baud !== turn.ANY_BAUD && Math.abs(baud - uart.baudRate) * 20 > baud;
    const data = payload.subarray(LINE_BYTES);
    if (!arrived.length) feedAlarm.schedule(0);
    arrived.push(...(garbled ? data.map((byte) => byte * 73 + 41) : data));
  };
}

const receivers = mcu.uart.map(connect);
bench.inputs.set(turn.UART, (unit, payload) => receivers[unit]?.(payload));
