"""The order in which a loop's operands repeat."""
