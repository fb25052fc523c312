"""The field terminal on the host: its records in flash, and its circuit."""
