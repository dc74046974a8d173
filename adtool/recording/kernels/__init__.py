"""The active scalar and array, pending operations, and the writer."""
