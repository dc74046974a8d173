"""NumPy's functions, a file to a family."""

from . import (  # noqa: F401
    composites,
    creation,
    linear_algebra,
    moves,
    ordering,
    products,
    reductions,
    statistics,
    ufuncs,
)
