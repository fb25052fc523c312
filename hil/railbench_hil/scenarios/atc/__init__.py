"""The ATC's demos, runs, campaign and failure analysis."""
