"""Chunks as bytes: how a long tape stays in memory, and how any tape lies in a file."""
