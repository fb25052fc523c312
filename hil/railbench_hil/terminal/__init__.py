"""The field terminal on the bench: its circuit, its faults, its handle and its logic unit."""
