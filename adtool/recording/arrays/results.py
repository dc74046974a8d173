"""Tells which of NumPy's results are arguments, which are views of them, and which are new."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .guards import released
from .kernels.operands import ours_within
from .kernels.storage import storage_of, values_of, view_within
from .operands import is_array


def leaves(result: Any) -> list[Any]:
    return list(result) if isinstance(result, tuple | list) else [result]


def shaped_like(result: Any, items: list[Any]) -> Any:
    if not isinstance(result, tuple | list):
        return items[0]
    return getattr(type(result), "_make", type(result))(items)


def arrays_within(item: Any) -> list[Any]:
    if isinstance(item, tuple | list):
        return [a for part in item if type(part) is not float for a in arrays_within(part)]
    return [item] if issubclass(type(item), np.ndarray) else []


def alias_of(leaf: Any, given: Sequence[Any], plain: Sequence[Any]) -> Any:
    """What the model gets for an array that shares an argument's memory. None for a new one.

    `plain` has what NumPy was given for each of `given`.
    """
    if not isinstance(leaf, np.ndarray):
        return None
    for item, values in zip(given, plain, strict=True):
        if leaf is values:
            return item
    if leaf.base is None:
        return None
    for array in ours_within(given):
        if (storage := storage_of(array)) is None:
            continue
        if type(leaf) is np.ndarray and storage.contains(leaf):
            return view_within(array, leaf)
        if is_array(array) and np.may_share_memory(leaf, values_of(array)):
            released(array)  # the bytes are seen as another type, which has no identifiers
            leaf = leaf.copy()
            leaf.flags.writeable = False
            return leaf
    is_view = any(np.may_share_memory(leaf, array) for array in arrays_within(plain))
    return leaf if is_view else None
