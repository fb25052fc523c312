// The Pico's W25Q16 flash chip and the serial port to it, so that the boot ROM's own routines
// erase and program it. Each change goes straight to a file that outlives this boot.

import { openSync, readSync, writeSync } from "node:fs";
import { FLASH_BYTES, mapRegisters, mcu, peripheralAt } from "./mcu.mjs";
import { stall } from "./processor.mjs";
import { settings } from "./settings.mjs";

const SSI = 0x18000000;
const SSIENR = 0x08, RXFLR = 0x24, SR = 0x28, DR0 = 0x60;
const SR_CAN_SEND = 0b0110, SR_RECEIVED = 0b1000;

const IO_QSPI = 0x40018000;
const SELECT_CTRL = 0x0c;
const OUTOVER_MASK = 0x300, OUTOVER_LOW = 0x200;

const PAGE_PROGRAM = 0x02, READ_UNIQUE_ID = 0x4b;
const UNIQUE_ID_AT = 5;
// As the first status register this says idle, and as the second, quad mode on.
const STATUS = 0x02;
const PAGE_BYTES = 256;
// The times are typical of the part.
const PROGRAM_NS = 0.4e6;
const ERASES = new Map([
  [0x20, { bytes: 4096, ns: 45e6 }],
  [0xd8, { bytes: 65536, ns: 150e6 }],
]);

const file = openSync(settings.flash_path, "r+");
const uniqueId = Buffer.from(settings.unique_id, "hex");
const { flash } = mcu;
readSync(file, flash.fill(0xff), 0, FLASH_BYTES, 0);

// What the chip has been sent since it was selected, or null while it is not.
let command = null;
let answers = [];
let selectCtrl = 0;

function exchange(byte) {
  const at = command ? command.push(byte) - 1 : 0;
  return command?.[0] === READ_UNIQUE_ID ? (uniqueId[at - UNIQUE_ID_AT] ?? 0) : STATUS;
}

function finish([code, high, middle, low, ...data]) {
  const address = ((high << 16) | (middle << 8) | low) % FLASH_BYTES;
  const erase = ERASES.get(code);
  if (erase) {
    const start = address - (address % erase.bytes);
    flash.fill(0xff, start, start + erase.bytes);
    keep(start, erase.bytes, erase.ns);
  } else if (code === PAGE_PROGRAM) {
    const start = address - (address % PAGE_BYTES);
    data.forEach((byte, index) => (flash[start + ((address + index) % PAGE_BYTES)] &= byte));
    keep(start, PAGE_BYTES, PROGRAM_NS);
  }
}

/** The processor would only ask the chip again and again if it has done, so hold it instead. */
function keep(start, count, busyNs) {
  writeSync(file, flash, start, count, start);
  stall(busyNs);
}

const port = peripheralAt(SSI);
mapRegisters(SSI, {
  read(offset) {
    if (offset === DR0) return answers.shift() ?? 0;
    if (offset === RXFLR) return answers.length;
    if (offset === SR) return SR_CAN_SEND | (answers.length ? SR_RECEIVED : 0);
    return port.readUint32(offset);
  },
  write(offset, value) {
    if (offset === DR0) answers.push(exchange(value & 0xff));
    if (offset === SSIENR) answers = [];
    port.writeUint32(offset, value);
  },
});

mapRegisters(IO_QSPI, {
  read: (offset) => (offset === SELECT_CTRL ? selectCtrl : 0),
  write(offset, value) {
    if (offset !== SELECT_CTRL) return;
    selectCtrl = value;
    if ((value & OUTOVER_MASK) === OUTOVER_LOW) {
      command ??= [];
    } else if (command) {
      finish(command);
      command = null;
    }
  },
});
