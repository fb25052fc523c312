"""The simulator (I9). It is given a netlist, and knows nothing of routes or tables."""
