"""The measurer's campaign and failure analysis, and recordings played through it."""
