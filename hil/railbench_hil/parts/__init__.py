"""Models of what the boards are wired to. They see pins, never firmware."""
