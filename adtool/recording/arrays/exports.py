"""Hands an array's values to code that knows nothing of us."""

import traceback
from itertools import takewhile
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import AdtoolError, DerivativeLostError
from ..source import LIBRARIES, blame, package_of
from .guards import read_only_copy, released
from .kernels.storage import storage_of, values_of
from .operands import WAYS_OUT, Unsupported, is_active, is_array, refusal

CONVERSION = (
    "an active array is turned into a plain one, by compiled code or by being stored in one"
)
CONSEQUENCE = f"which would lose its derivatives. {WAYS_OUT}"
SOLVING = "adtool.recording.nested.solver_call"  # there SciPy only passes active values on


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


def has_active_at_hand(frame: FrameType) -> bool:
    held = getattr(frame.f_locals.get("self"), "__dict__", {})
    return is_active([*frame.f_locals.values(), *held.values()])


def raise_if_library_refused(error: Exception) -> None:
    """A TypeError from deep in a library that holds active values is about those values."""
    stack = list(traceback.walk_tb(error.__traceback__))[::-1]
    inside = list(takewhile(lambda entry: package_of(entry[0]) in LIBRARIES, stack))
    if any(frame.f_globals.get("__name__") == SOLVING for frame, _ in inside):
        return
    theirs = [frame for frame, _ in inside if package_of(frame) != "adtool"]
    if type(error) is TypeError and any(map(has_active_at_hand, theirs)):
        message = f"{blame(stack)}: it needs plain numbers ({error}), {CONSEQUENCE}"
        raise DerivativeLostError(message) from error
