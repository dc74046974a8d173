"""NumPy's side of recording: the active array, and how a call on it reaches its rule."""
