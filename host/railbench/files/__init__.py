"""Users' files: one way in, and one way out."""
