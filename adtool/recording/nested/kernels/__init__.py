"""Writes a tape's replay onto a recording."""
