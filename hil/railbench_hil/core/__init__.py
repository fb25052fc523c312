"""What every part of the bench needs: bench time, errors, caches and worker processes."""
