// Core 1 never runs. It only answers a reset, which MicroPython gives it at every soft reboot.

import { mcu, peripheralAt } from "./mcu.mjs";
import { lack } from "./processor.mjs";

const PSM = 0x40010000;
const FIFO_ST = 0x50, FIFO_WR = 0x54, FIFO_RD = 0x58;
const HAS_WORD = 0b01, HAS_ROOM = 0b10;

const { sio } = mcu;
const power = peripheralAt(PSM);
const readSio = sio.readUint32.bind(sio);
const writeSio = sio.writeUint32.bind(sio);
const writePower = power.writeUint32.bind(power);

// Out of reset, its boot ROM puts a zero in the mailbox.
let greeting = false;

power.writeUint32 = (offset, value) => {
  greeting = true;
  writePower(offset, value);
};

sio.readUint32 = (offset) => {
  if (offset === FIFO_ST) return HAS_ROOM | (greeting ? HAS_WORD : 0);
  if (offset !== FIFO_RD) return readSio(offset);
  greeting = false;
  return 0;
};

sio.writeUint32 = (offset, value) => {
  if (offset === FIFO_WR) lack("second core");
  else if (offset !== FIFO_ST) writeSio(offset, value);
};
