// ADC inputs that follow a waveform, and the round robin that takes them in turn.

import "./adc.mjs";
import { bench } from "./bench.mjs";
import { mcu } from "./mcu.mjs";
import { turn } from "./settings.mjs";
import { benchUs } from "./time.mjs";

const FIRST_PIN = 26;
const HEAD_BYTES = 12;
const PIN_BYTES = 12;
const AINSEL_SHIFT = 12;
const AINSEL = 7 << AINSEL_SHIFT;

const { adc } = mcu;
let piece;

bench.inputs.set(turn.WAVES, (_, payload) => {
  const codesAt = HEAD_BYTES + payload.readUInt16LE(10);
  const channels = [];
  for (let at = HEAD_BYTES; at < codesAt; at += PIN_BYTES) {
    const selects = payload.subarray(at + 1, at + 4);
    channels[payload[at] - FIRST_PIN] = { selects, rows: payload.subarray(at + 4, at + PIN_BYTES) };
  }
  const first = Number(payload.readBigInt64LE(0));
  piece = { first, count: payload.readUInt16LE(8), channels, codes: payload.subarray(codesAt) };
});

const convert = adc.onADCRead;
adc.onADCRead = (channel) => {
  const source = piece?.channels[channel];
  if (source) {
    const level = (pin, bit) => ((bench.highPins >> pin) & 1) << bit;
    const pattern = source.selects.reduce((sum, pin, bit) => sum | level(pin, bit), 0);
    const index = Math.floor((benchUs() * turn.WAVE_RATE_HZ) / 1e6) - piece.first;
    const at = source.rows[pattern] * piece.count + Math.min(Math.max(index, 0), piece.count - 1);
    adc.channelValues[channel] = piece.codes.readUInt16LE(2 * at);
  }
  convert(channel);
};

// The emulator masks the next channel with the wrong constant, so its round robin never moves on.
Object.defineProperty(adc, "activeChannel", {
  get: () => (adc.cs & AINSEL) >> AINSEL_SHIFT,
  set: (channel) => (adc.cs = (adc.cs & ~AINSEL) | (channel << AINSEL_SHIFT)),
});
