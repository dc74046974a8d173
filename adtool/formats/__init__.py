"""Tapes, points and results as bytes."""
