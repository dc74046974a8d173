"""The active scalar, the call stack, pending operations, and the writer."""
