"""Loops over the rows of CoDiPack's files."""
