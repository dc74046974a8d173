"""Replays a callback's tapes as often as a solver asks."""
