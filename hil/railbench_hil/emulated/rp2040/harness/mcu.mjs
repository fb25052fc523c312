// The emulated chip, with its ROM, flash and RAM in one buffer so that thumb.mjs finds them fast.

import { readFileSync } from "node:fs";
import { giveUp, rp2040js, settings } from "./settings.mjs";

export const ROM_BYTES = 16 * 1024;
export const FLASH_BYTES = 2048 * 1024;
export const RAM_BYTES = 264 * 1024;
export const FLASH_AT = ROM_BYTES;
export const RAM_AT = FLASH_AT + FLASH_BYTES;
export const memory = new ArrayBuffer(RAM_AT + RAM_BYTES);

export const mcu = new rp2040js.RP2040();
export const { clock, core } = mcu;

mcu.bootrom = new Uint32Array(memory, 0, ROM_BYTES / 4);
mcu.flash = new Uint8Array(memory, FLASH_AT, FLASH_BYTES);
mcu.flashView = new DataView(memory, FLASH_AT, FLASH_BYTES);
mcu.sram = new Uint8Array(memory, RAM_AT, RAM_BYTES);
mcu.sramView = new DataView(memory, RAM_AT, RAM_BYTES);
new Uint8Array(memory).set(readFileSync(`${settings.emulator}/bootrom.bin`));

const stopHere = (cause) => giveUp(`the processor stopped at 0x${core.PC.toString(16)}: ${cause}`);
mcu.onBreak = () => stopHere("a breakpoint, which is how firmware panics");
mcu.logger = {
  debug() {},
  // The emulator only logs an SEV, which on the chip also ends this core's own next sleep.
  info: (_, message) => (core.eventRegistered ||= message === "SEV"),
  warn() {},
  error: (_, message) => stopHere(message),
};

const slotOf = (address) => address >>> 12;

export const peripheralAt = (address) => mcu.peripherals[slotOf(address)];

/** Put a block of registers at an address, in place of the emulator's own. */
export function mapRegisters(address, { read, write = () => {} }) {
  const block = new rp2040js.BasePeripheral(mcu, address.toString(16));
  mcu.peripherals[slotOf(address)] = Object.assign(block, { readUint32: read, writeUint32: write });
}
