"""Recordings within recordings, and replays that are recorded."""
