// The pad behind each pin, which a fault, the chip's driver, its wire and its pull contend for.

import { bench } from "./bench.mjs";
import { mcu } from "./mcu.mjs";
import { catchUpPio } from "./pio.mjs";
import { rp2040js, turn } from "./settings.mjs";

const { High, InputPullUp, Low } = rp2040js.GPIOPinState;

const wires = [];
export const stuck = [];

function settle(pin) {
  const pad = mcu.gpio[pin];
  const state = pad.value;
  const driven = state === High ? 1 : state === Low ? 0 : undefined;
  const level = stuck[pin] ?? driven ?? wires[pin] ?? (state === InputPullUp ? 1 : 0);
  if (level !== ((bench.highPins >> pin) & 1)) bench.flip(pin);
  if (pad.rawInputValue !== Boolean(level)) pad.setInputValue(Boolean(level));
}

export function driveWire(pin, level) {
  catchUpPio();
  wires[pin] = level;
  settle(pin);
}

mcu.gpio.forEach((pad, pin) => pad.addListener(() => settle(pin)));

for (const [kind, levels] of [[turn.DRIVE, wires], [turn.STICK, stuck]]) {
  bench.inputs.set(kind, (pin, [level]) => {
    catchUpPio();
    levels[pin] = level;
    settle(pin);
  });
}
