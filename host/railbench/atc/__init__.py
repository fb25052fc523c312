"""The ATC speed comparator on the host: its channels, indicator and circuit. See docs/atc.md."""
