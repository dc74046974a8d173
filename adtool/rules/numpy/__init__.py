"""NumPy's functions, a file to a family."""

from . import (  # noqa: F401
    callbacks,
    complex_functions,
    creation,
    differences,
    interpolation,
    linear_algebra,
    moves,
    norms,
    ordering,
    polynomials,
    products,
    random,
    reductions,
    selection,
    sorting,
    statistics,
    ufuncs,
)
from .methods import add_methods

add_methods()
