"""SciPy's functions. They go by name, so that SciPy need not be imported."""

from . import softmax, special  # noqa: F401
