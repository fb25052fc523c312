"""One channel of the ATC speed comparator. docs/atc.md is its manual."""
