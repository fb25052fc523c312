"""An emulated board as the bench sees it, whichever emulator runs it."""
