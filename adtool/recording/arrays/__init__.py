"""NumPy's side of recording: the active array, and the functions that take it."""

from ...core.real import set_numpy_support
from . import (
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

# Importing these modules has entered their functions in the registry.
RULE_MODULES = (
    composites,
    creation,
    linear_algebra,
    moves,
    ordering,
    products,
    reductions,
    statistics,
)

set_numpy_support(protocols)
