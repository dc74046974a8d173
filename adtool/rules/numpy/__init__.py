"""NumPy's functions, a file to a family."""

from . import (  # noqa: F401
    callbacks,
    creation,
    differences,
    interpolation,
    linear_algebra,
    moves,
    norms,
    ordering,
    polynomials,
    products,
    reductions,
    selection,
    sorting,
    statistics,
    ufuncs,
)
from .methods import add_methods

add_methods()
