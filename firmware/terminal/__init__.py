"""The fail-safe field terminal. docs/terminal.md describes it."""
