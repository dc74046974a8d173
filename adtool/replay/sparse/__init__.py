"""Sparse Jacobians and Hessians: their patterns, and few sweeps that give all their entries."""
