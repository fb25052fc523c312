"""Output for people at a command line: tables, and changes as they come."""
