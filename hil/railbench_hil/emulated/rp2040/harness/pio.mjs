// PIO in the chip's time. The emulator would step it from a JavaScript timer, with no divider.
// Here a state machine catches up whenever its inputs change or its registers are touched. That
// is exact for one that only listens; one that drives pins or raises interrupts would be late.

import { clock, mcu } from "./mcu.mjs";

const JOIN_RX = 1 << 31;
const FIFO_WORDS = 4;

// The time up to which each state machine has run.
const reachedNs = new Map();

export function catchUpPio() {
  for (const pio of mcu.pio) {
    if (pio.stopped) continue;
    for (const machine of pio.machines) {
      if (machine.enabled) catchUp(machine);
    }
    pio.checkChangedPins();
  }
}

function catchUp(machine) {
  const cycleNs = (1e9 / mcu.clkSys) * ((machine.clockDivInt || 65536) + machine.clockDivFrac / 256);
  const fromNs = reachedNs.get(machine);
  const due = Math.floor((clock.nanos - fromNs) / cycleNs);
  let done = 0;
  while (done < due) {
    const before = machine.cycles;
    machine.step();
    done += Math.max(machine.cycles - before, 1);
  }
  reachedNs.set(machine, fromNs + done * cycleNs);
}

function joinFifos(machine) {
  const words = machine.shiftCtrl & JOIN_RX ? 2 * FIFO_WORDS : FIFO_WORDS;
  if (machine.rxFIFO.size !== words) machine.rxFIFO = new machine.rxFIFO.constructor(words);
}

for (const pio of mcu.pio) {
  const read = pio.readUint32.bind(pio);
  const write = pio.writeUint32.bind(pio);
  pio.run = () => {};
  pio.readUint32 = (offset) => {
    catchUpPio();
    return read(offset);
  };
  pio.writeUint32 = (offset, value) => {
    catchUpPio();
    for (const machine of pio.machines) {
      if (!machine.enabled) reachedNs.set(machine, clock.nanos);
    }
    write(offset, value);
    pio.machines.forEach(joinFifos);
  };
}
