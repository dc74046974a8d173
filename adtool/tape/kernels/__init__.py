"""Loops over a tape's columns that every layer above may need."""
