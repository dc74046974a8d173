"""Tape to numbers."""
