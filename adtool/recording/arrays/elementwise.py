"""One of the tape's operations on each element, for the rules to build on."""

import sys
from functools import partial
from typing import Any

import numpy as np

from ...core.operations import CODES
from ..kernels.real import Real, adopt, apply
from ..kernels.recording import quietly
from ..registry import Function
from .kernels.operands import plain_within
from .kernels.pending_arrays import record_elements
from .operands import as_array, recording_for

# The others have a ufunc of their name.
PLAIN_OPERATIONS: dict[str, Function] = {
    "where": np.where,
    "exponent": lambda a: np.frexp(a)[1].astype(float),
    "fraction": lambda a: np.modf(a)[0],
    "polygamma": np.vectorize(partial(apply, CODES["polygamma"]), [float]),
    "level": np.positive,
    "tied": lambda a, b: (a == b) * 1.0,
    "lower": np.fmin,
    "higher": np.maximum,
    "ldexp": lambda a, b: np.ldexp(a, b.astype(int)),
}


def ufunc_named(name: str) -> Any:
    return vars(np).get(name) or getattr(sys.modules.get("scipy.special"), name, None)


def elementwise(name: str, *inputs: Any) -> Any:
    """In floats and with broadcasting. A condition gives booleans."""
    operands: tuple[Any, ...] = tuple(
        item if type(item) is Real else as_array(item) for item in inputs
    )
    floats = (np.asarray(values, float) for values in plain_within(operands))
    values = quietly(PLAIN_OPERATIONS.get(name) or ufunc_named(name), *floats)
    recording = recording_for(operands)
    if recording is None:
        return values[()]
    if values.ndim:
        return record_elements(recording, CODES[name], operands, values)
    scalars = (item[()] if type(item) is not Real else item for item in operands)
    return adopt(apply(CODES[name], *scalars), values[()])
