"""NumPy's side of recording: the active array, and the functions that take it."""

from ...core.real import set_numpy_support

# Importing a module enters its functions in the registry.
from . import (  # noqa: F401
    composites,
    creation,
    linear_algebra,
    moves,
    ordering,
    products,
    protocols,
    reductions,
    statistics,
)

set_numpy_support(protocols)
