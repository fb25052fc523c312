"""Writes an interlocking table from a track plan (I16). `layout/` checks it, and shares no code."""
