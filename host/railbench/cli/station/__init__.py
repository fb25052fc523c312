"""The commands that check, drive and watch a station's terminals."""
