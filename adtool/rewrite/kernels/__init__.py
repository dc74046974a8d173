"""Accumulation, elimination and liveness."""
