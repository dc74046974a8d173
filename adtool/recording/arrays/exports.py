"""Hands an array's values to code that knows nothing of us."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import AdtoolError, DerivativeLostError
from ..source import blame
from .guards import read_only_copy, released
from .kernels.storage import storage_of, values_of
from .operands import Unsupported, is_array, refusal

CONVERSION = (
    "an active array is turned into a plain one, by compiled code or by being stored in one"
)
CONSEQUENCE = (
    "which would lose its derivatives. Use supported functions, define the step with"
    " adtool.low_level_function, or pass x.value to treat x as a constant."
)


class NoBufferError(DerivativeLostError, BufferError):
    pass


def lost(action: str) -> AdtoolError:
    return refusal(f"{action}, {CONSEQUENCE}", DerivativeLostError)


def export(array: Any) -> NDArray[Any] | None:
    """An active array as a plain one, or None if that would lose a derivative."""
    try:
        released(array)
    except Unsupported:
        return None
    storage = storage_of(array)
    if np.count_nonzero(storage.identifiers):
        return read_only_copy(array)  # type: ignore[no-any-return]
    return storage.export(values_of(array))  # type: ignore[no-any-return]


def export_buffer(array: Any, to_write: bool) -> NDArray[Any]:
    if not is_array(array):
        return values_of(array)
    if (exported := export(array)) is None:
        # NumPy clears this error and asks __array__, so it must not count as the model's.
        raise NoBufferError(f"{blame()}: {CONVERSION}, {CONSEQUENCE}")
    # Fortran wrappers take what is no ndarray for their own copy, and would overwrite it.
    exported.flags.writeable &= to_write
    return exported
