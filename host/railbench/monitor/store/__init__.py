"""The monitor's SQLite database."""
