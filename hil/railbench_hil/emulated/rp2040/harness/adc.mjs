// The ADC's inputs. The scheduler says what each reads, for each state of a multiplexer's pins.

import { bench } from "./bench.mjs";
import { mcu } from "./mcu.mjs";
import { turn } from "./settings.mjs";
import { benchUs } from "./time.mjs";

const FIRST_PIN = 26;
const TEMPERATURE = 4;
// 706 mV: the chip's own sensor at 27 degrees.
const ROOM_CODE = 876;
const MASK_BYTES = 8;
const LEVEL_BYTES = MASK_BYTES + 2 * turn.NOISE_SAMPLES;

const { adc } = mcu;
// For each channel: its select pins, and the noisy codes for each pattern of those that are high.
const sources = [];

bench.inputs.set(turn.ANALOG, (pin, payload) => {
  const codes = new Map();
  for (let at = MASK_BYTES; at < payload.length; at += LEVEL_BYTES) {
    codes.set(payload.readInt32LE(at), payload.subarray(at + MASK_BYTES, at + LEVEL_BYTES));
  }
  sources[pin - FIRST_PIN] = { selectPins: payload.readInt32LE(0), codes };
});

const convert = adc.onADCRead;
adc.channelValues[TEMPERATURE] = ROOM_CODE;
adc.onADCRead = (channel) => {
  const source = sources[channel];
  if (source) {
    const codes = source.codes.get(bench.highPins & source.selectPins);
    adc.channelValues[channel] = codes.readUInt16LE(2 * (benchUs() % turn.NOISE_SAMPLES));
  }
  convert(channel);
};
