"""What goes onto a board: its program, its constants, and the filesystem that holds them."""
