"""Tape to facts."""
