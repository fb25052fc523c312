// The chip counts nanoseconds from its reset, by a crystal that drifts against bench time.

import { clock, peripheralAt } from "./mcu.mjs";
import { settings } from "./settings.mjs";

const TIMER = 0x40054000;
const NS_PER_BENCH_US = 1000 * (1 + settings.drift_ppm / 1e6);

export const chipNs = (benchUs) => Math.ceil((benchUs - settings.boot_us) * NS_PER_BENCH_US);
export const benchUs = (ns = clock.nanos) => settings.boot_us + Math.floor(ns / NS_PER_BENCH_US);

export function callIn(delayNs, action) {
  clock.createAlarm(action).schedule(Math.max(delayNs, 0));
}

// The timer starts just short of the wrap of MicroPython's ticks. It gets whole microseconds,
// because with fractions the emulator rings its alarms early.
peripheralAt(TIMER).clock = {
  get nanos() {
    return (settings.ticks_at_boot_ms * 1000 + Math.floor(clock.nanos / 1000)) * 1000;
  },
};
