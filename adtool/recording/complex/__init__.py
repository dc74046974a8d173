"""Complex values within a model, recorded as pairs of reals."""
