// The ring oscillator, whose random bit is all the entropy that the chip has. Here it is seeded.

import { createHash } from "node:crypto";
import { mapRegisters } from "./mcu.mjs";
import { settings } from "./settings.mjs";

const ROSC = 0x40060000;
const STATUS = 0x18, RANDOMBIT = 0x1c;
const STABLE_AND_ENABLED = 0x80001000;

let pool = Buffer.from(String(settings.random_seed));
let used = Infinity;

function randomBit() {
  if (used >= 8 * pool.length) {
    pool = createHash("sha256").update(pool).digest();
    used = 0;
  }
  return (pool[used >> 3] >> (used++ & 7)) & 1;
}

mapRegisters(ROSC, {
  read: (offset) => (offset === RANDOMBIT ? randomBit() : offset === STATUS ? STABLE_AND_ENABLED : 0),
});
