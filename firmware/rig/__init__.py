"""The lab rig: it times and drives the pins of another board, as the host tells it."""
