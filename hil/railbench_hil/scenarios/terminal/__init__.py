"""The field terminal's demo, campaigns and failure analysis."""
