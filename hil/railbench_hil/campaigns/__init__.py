"""Fault campaigns: one kind of fault at every place where it can fall."""
