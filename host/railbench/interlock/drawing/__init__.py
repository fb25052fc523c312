"""Circuit diagrams as SVG sheets (I8)."""
