"""What the demos share: printing their checks, real-time pacing, and fault buttons."""
