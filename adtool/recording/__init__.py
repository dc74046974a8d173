"""Function to Tape."""

from . import hooks  # noqa: F401  (no kernel works without them)
