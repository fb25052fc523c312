// The watchdog. The scheduler is told when it would bite, and does the reset.

import { bench } from "./bench.mjs";
import { clock, mapRegisters } from "./mcu.mjs";
import { mark } from "./probe.mjs";
import { lack, stall } from "./processor.mjs";
import { settings, turn } from "./settings.mjs";
import { benchUs } from "./time.mjs";

const WATCHDOG = 0x40058000;
const CTRL = 0x00, LOAD = 0x04, REASON = 0x08, SCRATCH0 = 0x0c, SCRATCH4 = 0x1c;
const TRIGGER = 1 << 31, ENABLE = 1 << 30;
const REASONS = { power: 0, pin: 0, watchdog: 0b01, firmware: 0b10 };
// Erratum RP2040-E1: it counts down twice in a microsecond.
const NS_PER_COUNT = 500;
// Asks the boot ROM to start something other than the flash after the reset.
const REDIRECT = 0xb007c0d3;

const registers = new Uint32Array(1024);
registers[REASON / 4] = REASONS[settings.reset_cause];
// The four that the boot ROM leaves to programs outlast the watchdog's resets.
const scratch = new Uint8Array(registers.buffer, SCRATCH0, SCRATCH4 - SCRATCH0);
scratch.set(Buffer.from(settings.kept, "hex"));

function restartCount() {
  const biteNs = clock.nanos + (registers[LOAD / 4] & 0xffffff) * NS_PER_COUNT;
  bench.setWatchdog(registers[CTRL / 4] & ENABLE ? benchUs(biteNs) : turn.NEVER);
}

mapRegisters(WATCHDOG, {
  read: (offset) => registers[offset >> 2],
  write(offset, value) {
    registers[offset >> 2] = value;
    if (offset >= SCRATCH0 && offset < SCRATCH4) bench.note(turn.KEEP, 0, scratch);
    if (offset === LOAD) mark(turn.FED_WATCHDOG);
    if (offset === LOAD || offset === CTRL) restartCount();
    if (offset !== CTRL) return;
    if (value & (TRIGGER | ENABLE) && registers[SCRATCH4 / 4] === REDIRECT) {
      lack("BOOTSEL mode");
    } else if (value & TRIGGER) {
      bench.emit(turn.RESET);
      stall(Infinity);
    }
  },
});
