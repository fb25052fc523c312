"""Relay circuits: the netlist, and its generators."""
