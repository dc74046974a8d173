"""SciPy's solvers as low-level functions, which solve again on the tapes of their callbacks.

Derivatives come from the problem, and not from the solver's steps.
"""
