"""The hardware of a virtual board. This package runs on MicroPython, in the board's process."""
