"""The field terminal on the bench: the faults of its parts, and their analysis."""
