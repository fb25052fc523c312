// What a benchmark may ask about the inside of the chip. probe.py is the other end.

import { bench } from "./bench.mjs";
import { mcu } from "./mcu.mjs";
import { turn } from "./settings.mjs";

let marking = false;

export function mark(what) {
  if (marking) bench.note(turn.PROBE, what);
}

bench.inputs.set(turn.PROBE, () => (marking = true));

bench.inputs.set(turn.UNTOUCHED, () => {
  let blank = 0;
  let longest = 0;
  for (const byte of mcu.sram) {
    blank = byte ? 0 : blank + 1;
    longest = Math.max(longest, blank);
  }
  const payload = Buffer.alloc(4);
  payload.writeUInt32LE(longest);
  bench.note(turn.UNTOUCHED, 0, payload);
});
