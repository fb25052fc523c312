"""What every part of the bench stands on: bench time, errors, caches and worker processes."""
