"""The names of what a function returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import RecordingError
from ..trees import Children, children_of, flattened, is_named_tuple, key_of, step_to
from .arrays.kernels.operands import holds_ours, plain_within
from .kernels.real import Real


def is_pandas(item: Any) -> bool:
    return type(item).__module__.startswith("pandas") and hasattr(item, "to_numpy")


def is_numeric(item: Any) -> bool:
    """Complex numbers count, so that they are refused and not left out."""
    if type(item) in (Real, float):
        return True
    if isinstance(item, list | tuple):
        if is_named_tuple(item) or not all(map(is_numeric, item)):
            return False
    elif not holds_ours(item) and children_of(item) is not None:
        return False
    try:
        array = np.asarray(plain_within(item))
    except (ValueError, TypeError):
        return False
    is_number = (hasattr(element, "__float__") for element in array.flat)
    return array.dtype.kind in "biufc" or (array.dtype.kind == "O" and all(is_number))


def is_leaf(item: Any) -> bool:
    return not (is_pandas(item) and parts_of(item)) and is_numeric(unwrapped(item))


def unwrapped(item: Any) -> Any:
    return item.to_numpy() if is_pandas(item) else item


def parts_of(item: Any) -> Children | None:
    """A table has its columns, and a series its labels, where those are text."""
    if not is_pandas(item):
        return children_of(item)
    labels = list(item.keys()) if hasattr(item, "keys") else []
    if not any(isinstance(label, str) for label in labels):
        return None
    if len(set(labels)) < len(labels):
        raise RecordingError("The function's result has one label twice. Rename one.")
    if item.ndim == 2:
        return {step_to(label): item[label].to_numpy() for label in labels}
    return dict(zip(map(step_to, labels), item.to_numpy(), strict=True))


def name_outputs(result: Any, left_out: list[str] | None = None) -> dict[str, Any]:
    """`left_out` gets the names of the parts that are no numbers."""
    if isinstance(result, Mapping):
        named = [(str(name), value) for name, value in result.items()]
    elif isinstance(result, tuple):
        named = [(f"y{index}", value) for index, value in enumerate(result)]
    elif isinstance(result, list) or is_leaf(result) or (parts := parts_of(result)) is None:
        named = [] if result is None else [("y", result)]
    else:
        named = [(str(key_of(step)), value) for step, value in parts.items()]

    def is_whole(item: Any) -> bool:
        # Directly in the result, a named tuple of numbers is an array.
        is_top = is_named_tuple(item) and any(item is value for _, value in named)
        return is_leaf(tuple(item) if is_top else item)

    leaves = [leaf for name, value in named for leaf in flattened(name, value, is_whole, parts_of)]
    if len(dict(leaves)) < len(leaves):
        raise RecordingError("Two keys of the function's result read the same. Rename one.")
    outputs = {n: unwrapped(leaf) for n, leaf in leaves if holds_ours(leaf) or is_whole(leaf)}
    if left_out is not None:
        left_out[:] = [name for name, _ in leaves if name not in outputs]
    if not outputs:
        raise RecordingError(
            f"The function returned {'no real number' if leaves else 'nothing'}. Return a number,"
            " an array, or a tuple or dict of those."
        )
    return outputs
