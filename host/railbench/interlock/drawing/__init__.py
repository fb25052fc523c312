"""Draws the circuits, the track plan and the table as SVG sheets (I8)."""
