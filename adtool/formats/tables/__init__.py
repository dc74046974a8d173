"""Points, seeds and results, as text and as tables."""
