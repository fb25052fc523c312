"""The virtual tier: the MicroPython unix port as a board, a process each, in bench time."""
