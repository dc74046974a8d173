"""adtool's own tape file."""
