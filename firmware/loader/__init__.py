"""Chooses the bank to run, and answers maintenance when there is none. Only USB changes it."""
