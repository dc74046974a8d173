"""Low-level functions: their rules, how their arguments are stored, and the built-in ones."""
