"""The sweeps: in order, by schedule, over batches, sparse and second order."""
