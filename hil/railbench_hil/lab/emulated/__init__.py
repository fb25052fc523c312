"""Models of the rigs' circuits, for `railbench emulate-lab`."""
