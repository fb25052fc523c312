"""What commands show on a terminal: tables, and changes as they come."""
