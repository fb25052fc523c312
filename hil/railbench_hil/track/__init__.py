"""A track circuit on the bench, and the analyser that gathers it."""
