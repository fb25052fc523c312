"""The failure modes and effects analysis. Each application's `fmea` module gives it studies."""
