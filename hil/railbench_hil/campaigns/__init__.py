"""Fault campaigns: random scripts of faults, and a power cut at every write of an update."""
