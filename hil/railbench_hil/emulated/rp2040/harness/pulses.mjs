// Pulse trains, which the plant sends as the times of their rising edges.

import { bench } from "./bench.mjs";
import { clock } from "./mcu.mjs";
import { driveWire } from "./pins.mjs";
import { turn } from "./settings.mjs";
import { callIn, chipNs } from "./time.mjs";

// Under half a period at the highest speed.
const PULSE_NS = 100_000;

bench.inputs.set(turn.PULSES, (pin, batch) => {
  const rise = (at) => {
    if (at >= batch.length) return;
    callIn(chipNs(Number(batch.readBigInt64LE(at))) - clock.nanos, () => {
      driveWire(pin, 1);
      callIn(PULSE_NS, () => driveWire(pin, 0));
      rise(at + 8);
    });
  };
  rise(0);
});
