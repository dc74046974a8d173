"""Tape to Tape."""
