"""From flat names and values to the call of a model, and back."""
