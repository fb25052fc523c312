"""The real tier: boards that are reached only through serial URLs and UDP. See docs/lab.md."""
