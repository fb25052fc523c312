"""The rp2040 tier: the official Pico firmware on an instruction-level emulator."""
