"""Stories that run on the bench, are shown as they go, and are checked."""
