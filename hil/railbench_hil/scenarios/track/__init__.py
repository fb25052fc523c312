"""The track circuit's demos."""
