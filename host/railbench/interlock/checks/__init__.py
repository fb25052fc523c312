"""Inspection checklists (I11): made from the table alone, and run on the simulator."""
