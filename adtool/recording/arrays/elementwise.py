"""One operation on each element, and guards on each element."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.operations import CODES, CONDITIONS
from ...replay.kernels.block_evaluator import map_operation
from ..kernels.array_writer import Lane
from ..kernels.pending_arrays import is_pending, push_lanes
from ..kernels.real import Real, apply
from ..kernels.recording import Recording
from .buffers import (
    activate,
    as_array,
    is_array,
    is_sequence,
    new_array,
    one_recording,
    parts_of,
    recordings_within,
    values_of,
)

# What these operations mean where every operand is a condition.
ON_CONDITIONS = {
    "add": "logical_or",
    "multiply": "logical_and",
    "maximum": "logical_or",
    "minimum": "logical_and",
}


def is_boolean(item: Any) -> bool:
    return isinstance(item, bool | np.bool_) or getattr(item, "dtype", None) == np.bool_


def flat_copy(array: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    copy = np.empty(shape, array.dtype)
    copy[...] = array
    return copy.reshape(-1)


def may_fuse(item: Any, shape: tuple[int, ...]) -> bool:
    """Whether it is the whole result of a pending operation, and is not to be broadcast."""
    if not is_array(item) or item._storage.token is None or not is_pending(item._storage.token):
        return False
    return bool(item._storage.token_target is item._identifiers and item.shape == shape)


def operand_of(item: Any, shape: tuple[int, ...]) -> tuple[Lane | Real, NDArray[np.float64]]:
    """A pending array's token, so that it may fuse; or else a snapshot. And its values."""
    if may_fuse(item, shape):
        return item._storage.token, np.ravel(item._values)
    values, identifiers, recording, _ = parts_of(item)
    is_constant = identifiers is None or recording is None
    lane = Lane(flat_copy(values, shape), None if is_constant else flat_copy(identifiers, shape))
    return lane, lane.values


def recording_for(operands: list[Any]) -> Recording | None:
    """The recording that takes work on these operands, moved to the model's present line."""
    recording = one_recording(found for item in operands for found in recordings_within(item))
    if recording is None or not recording.accepts():
        return None
    recording.site()
    return recording


def is_column_major(operands: list[Any]) -> bool:
    """NumPy's result then is too, which decides whether a later reshape is a view."""
    flags = [values_of(item).flags for item in operands if getattr(item, "ndim", 0) > 1]
    return bool(flags) and all(f.f_contiguous and not f.c_contiguous for f in flags)


def elementwise(name: str, *inputs: Any, into: Any = None) -> Any:
    """Record an operation with broadcasting. `into` is an active array for the result."""
    operands: list[Any] = [item if type(item) is Real else as_array(item) for item in inputs]
    if name in ON_CONDITIONS and all(map(is_boolean, operands)):
        name = ON_CONDITIONS[name]
    shapes = {item.shape for item in operands if type(item) is not Real} - {()}
    if not shapes and into is None:
        return apply(CODES[name], *(item[()] if is_sequence(item) else item for item in operands))
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    if into is not None:
        shape = np.broadcast_to(np.broadcast_to(0, shape), into.shape).shape
    recording = recording_for(operands)
    # All settling comes first, as it may end the wait of an operand that would have fused.
    for item in operands:
        if not may_fuse(item, shape) and type(item) is not np.ndarray:
            parts_of(item)
    if into is not None:
        into._storage.settle()
    taken, vectors = zip(*(operand_of(item, shape) for item in operands), strict=True)
    values = map_operation(CODES[name], list(vectors))
    if into is None:
        gives_booleans = name in CONDITIONS or (name == "where" and all(map(is_boolean, operands)))
        order: Any = "F" if len(shape) > 1 and is_column_major(operands) else "C"
        into = new_array(np.empty(shape, order=order), is_boolean=gives_booleans)
    activate(into._storage, recording)
    into._values[...] = values.reshape(shape)
    into._identifiers[...] = 0
    if recording:
        result = Lane(values, np.zeros(len(values), np.uint32), into._identifiers)
        into._storage.token = push_lanes(recording, CODES[name], list(taken), result)
        into._storage.token_target = into._identifiers
    return into


def observe(item: Any) -> Any:
    """The plain values of conditions or whole numbers, each under a guard."""
    if type(item) is Real:
        return bool(item) if isinstance(item, bool) else int(item)
    array = as_array(item)
    if is_array(array) and (recording := recording_for([array])):
        operand, values = operand_of(array, array.shape)
        push_lanes(recording, None, [operand], Lane(values.copy()))
    return np.array(values_of(array))


def truth(item: Any) -> Any:
    array = as_array(item)
    return array if is_boolean(array) else array != 0


def plain_key(key: Any) -> Any:
    """An index, an axis or a count with nothing of ours in it."""
    if type(key) is Real:
        return bool(key) if isinstance(key, bool) else key.__index__()
    if is_array(key):
        # Arithmetic on conditions gives floats here, where NumPy has whole numbers.
        is_whole = not key._is_boolean and (values_of(key) % 1 == 0).all()
        return np.asarray(observe(key), np.intp if is_whole else key.dtype)
    if type(key) in (tuple, list):
        return type(key)(map(plain_key, key))
    return key
