"""The bench's LANs, what is attached to them, and their faults."""
