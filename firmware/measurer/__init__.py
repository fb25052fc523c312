"""The track circuit measurer."""
