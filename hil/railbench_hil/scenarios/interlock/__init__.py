"""The relay interlocking's demos."""
