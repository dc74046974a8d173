"""`out=`."""

from typing import Any

import numpy as np

from ..kernels.real import Real
from ..registry import Function
from .asking import ask_numpy, guard_against_errors, on_our_own
from .kernels.operands import plain_within
from .kernels.storage import storage_of
from .moving import move_into
from .operands import Unsupported, recording_for, refusal
from .results import leaves, shaped_like
from .signatures import Call

OTHER_SHAPE = "NumPy fills an `out` of another shape in a way of its own. Assign the result."
OVERLAP = "NumPy fills this `out` while it still reads from it. Assign the result."
OTHER_TYPE = "NumPy fills `out` with what it does not compute without. Convert the operands first."


def scratch_copy(target: Any) -> Any:
    """For NumPy to write into, while the rule still needs what the target holds."""
    if not isinstance(values := plain_within(target), np.ndarray):
        return values
    # NumPy has another loop for an axis that runs backwards, and that may round another way.
    flips: Any = (*(slice(None, None, -1 if stride < 0 else 1) for stride in values.strides), ...)
    copy = (
        np.zeros_like(values, float) if values.dtype == object else values[flips].copy("K")[flips]
    )
    copy.flags.writeable = values.flags.writeable
    return copy


def overlaps(target: Any, operand: Any) -> bool:
    """Whether it shares memory with an operand that is not the very same elements."""
    if isinstance(operand, list | tuple):
        return any(overlaps(target, part) for part in operand)
    if not (isinstance(operand, np.ndarray) and isinstance(target, np.ndarray)):
        return False
    is_same = operand.__array_interface__ == target.__array_interface__
    return not is_same and np.shares_memory(target, operand)


def into_out(call: Call, compute: Function) -> Any:
    """`compute()` gives the results without `out`, and they are then stored there."""
    out = call.get("out")
    targets, scratch = leaves(out), [scratch_copy(target) for target in leaves(out)]
    recording = recording_for(call.given)
    for storage in filter(None, map(storage_of, targets)):
        storage.activate(recording)  # before the plain views below count as sharing it
    given = plain_within(call.given)
    operands = [x for n, x in zip(call.names, given, strict=True) if n != "out"]
    if not isinstance(call.function, np.ufunc) and overlaps(plain_within(out), operands):
        raise refusal(OVERLAP)
    given = [
        shaped_like(out, scratch) if n == "out" else x
        for n, x in zip(call.names, given, strict=True)
    ]
    try:
        expected, is_watched = ask_numpy(call, given, recording)
    except FloatingPointError as error:
        raise Unsupported(" when it raises after writing its result") from error
    if any(isinstance(target, np.generic | Real) for target in targets):
        raise refusal(OTHER_SHAPE)
    try:
        with on_our_own():
            results = leaves(compute())
    except Unsupported as reason:
        if isinstance(reason.__cause__, TypeError):  # as when np.ptp subtracts truth values
            raise refusal(OTHER_TYPE) from reason.__cause__
        raise
    if is_watched:
        guard_against_errors(results)
    is_elementwise = isinstance(call.function, np.ufunc) and call.function.signature is None
    if not is_elementwise and any(  # no other function is sure to broadcast into `out`
        target is not None and np.size(result) != target.size
        for target, result in zip(targets, results, strict=True)
    ):
        raise refusal(OTHER_SHAPE)
    stored = [
        result if target is None else store(target, result, values)
        for target, result, values in zip(targets, results, leaves(expected), strict=True)
    ]
    return shaped_like(expected, stored)


def store(target: Any, result: Any, values: Any) -> Any:
    """Write NumPy's `values` with the derivatives of `result`."""
    if type(result) is not Real and np.size(result) == target.size:
        result = np.reshape(result, target.shape)
    try:
        move_into(lambda slots, part: np.copyto(slots, part, "unsafe"), target, result)
    except ValueError:
        raise refusal(OTHER_SHAPE) from None
    if storage_of(target) is not None or target.dtype != object:
        stored = plain_within(target)
        if not np.allclose(stored, values, 1e-6, 1e-12, equal_nan=True):
            raise refusal("NumPy fills `out` with other values than it returns. Assign the result.")
        stored[...] = values
    return target if isinstance(values, np.ndarray) else target[()]
