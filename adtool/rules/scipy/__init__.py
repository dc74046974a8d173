"""SciPy's functions. They go by name, so that SciPy need not be imported."""

from . import filters, integrate, interpolate, linalg, optimize, softmax, special, stats  # noqa: F401
