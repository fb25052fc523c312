"""Traps out and polls of switches, with pysnmp, in a thread that no cycle waits for."""

from pathlib import Path

MIB_FILE = Path(__file__).parent / "RAILBENCH-MIB.txt"
