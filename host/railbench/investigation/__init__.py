"""Finding the faulty device of a track circuit from meter readings (V1 to V10)."""
