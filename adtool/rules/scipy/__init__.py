"""SciPy's functions. They go by name, so that SciPy need not be imported."""

from . import integrate, optimize, softmax, special  # noqa: F401
