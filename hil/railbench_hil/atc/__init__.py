"""The ATC on the bench: its plant, a train on a line, and traces. See docs/atc.md."""
