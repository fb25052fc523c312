"""Checks a table against its track plan (I17). It shares no code with `derive`."""
