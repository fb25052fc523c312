"""Relay interlockings from their tables. docs/interlocking.md is the reference."""
