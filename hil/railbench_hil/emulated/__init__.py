"""Emulated boards and their LANs, on the virtual and rp2040 tiers."""
