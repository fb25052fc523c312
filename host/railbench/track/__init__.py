"""Track circuits: the circuit model, the locator derived from it, and the analyser."""
