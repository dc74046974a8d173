"""Conditions and whole numbers have no derivative to lose, only a guard to leave."""

from typing import Any

import numpy as np

from ..kernels.real import Real, pinned
from .kernels.operands import holds_ours, ours_within, plain_within
from .kernels.pending_arrays import guard_elements
from .kernels.storage import identifiers_of, values_of
from .operands import Unsupported, as_array, is_active, is_array, prepared, recording_for


def is_continuous(item: Any) -> bool:
    """Whether a real or an array stands for floats."""
    return isinstance(item, float) if type(item) is Real else item.dtype.kind == "f"


def observe(item: Any) -> Any:
    """The plain values, each under a guard."""
    if type(item) is Real:
        return pinned(item)
    array = as_array(item)
    if recording := recording_for(array):
        guard_elements(recording, array)
    return plain_within(array)


def truth(item: Any) -> Any:
    operand: Any = item if type(item) is Real else as_array(item)
    return operand if operand.dtype == bool else np.not_equal(operand, 0)


def plain_key(key: Any) -> Any:
    """An index with nothing of ours in it. Floats stay floats, for NumPy to refuse them."""
    if type(key) is np.ndarray and holds_ours(key):
        key = as_array(key)
    for part in ours_within(key):
        observe(part)
    return plain_within(key)


def released(item: Any) -> Any:
    """The item, once its conditions and whole numbers are guarded and so have become constants.

    Raises if that would lose a derivative.
    """
    if type(item) is np.ndarray and holds_ours(item):
        item = prepared(item)
    for part in ours_within(item):
        if not is_active(part) or (is_array(part) and not identifiers_of(part).any()):
            continue
        if is_continuous(part):
            raise Unsupported("")
        observe(part)
        if is_array(part):
            identifiers_of(part)[...] = 0
    if is_array(item) and identifiers_of(item).any():  # of a recording that is not running
        return read_only_copy(item)
    return plain_within(item) if type(item) is Real else item


def read_only_copy(array: Any) -> Any:
    """For code whose writes could not reach the array itself."""
    copy = np.array(values_of(array))
    copy.flags.writeable = False
    return copy
