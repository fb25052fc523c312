"""The host's end of the ATC speed comparator. docs/atc.md is its manual."""
