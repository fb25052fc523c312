"""Holds a table against its track plan (I17). Nothing here is shared with `derive`."""
