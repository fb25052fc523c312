"""Looks after a board from afar. The loader and each bank have their own copy of this package."""
