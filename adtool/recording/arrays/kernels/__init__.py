"""The memory behind arrays, where calls on them arrive, and the commonest of those calls."""
