"""The commands that wire, flash and look after real boards."""
