"""Reads and writes users' files: TOML, CSV, workbooks, SQLite and SVG."""
