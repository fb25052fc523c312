"""What is wrong, given what boards and switches say. No I/O and no clock."""
