"""The numbers and arrays within nested lists, tuples, dicts and dataclasses."""

import copy
import dataclasses
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .arrays.kernels.operands import plain_within
from .arrays.operands import is_array
from .kernels.real import Real, adopt, peek


def is_leaf(item: Any) -> bool:
    """Whether it can have a derivative. Truth values, text and other objects cannot."""
    if type(item) in (float, list, tuple):
        return type(item) is float
    if type(item) is Real:
        return not isinstance(peek(item), bool | np.bool_)
    if is_array(item) or isinstance(item, np.ndarray):
        return item.dtype.kind in "fiuO"
    return isinstance(item, numbers.Real) and not isinstance(item, bool | np.bool_)


def mapped(change: Callable[[Any], Any], tree: Any) -> Any:
    """The same tree with `change(leaf)` for each leaf, which it takes in a fixed order."""
    if is_leaf(tree):
        return change(tree)
    if isinstance(tree, list | tuple):
        parts = [mapped(change, part) for part in tree]
        return getattr(tree, "_make", type(tree))(parts)
    if isinstance(tree, Mapping):
        twin: Any = copy.copy(tree) if isinstance(tree, dict) else {}
        twin.update({key: mapped(change, part) for key, part in tree.items()})
        return twin
    if dataclasses.is_dataclass(tree) and not isinstance(tree, type):
        twin = copy.copy(tree)  # its __post_init__ may refuse a gradient's numbers
        for field in dataclasses.fields(tree):
            object.__setattr__(twin, field.name, mapped(change, getattr(tree, field.name)))
        return twin
    return tree


def leaves_of(tree: Any) -> list[Any]:
    leaves: list[Any] = []
    mapped(leaves.append, tree)
    return leaves


def shaped_as(tree: Any, vector: Any) -> Any:
    """The tree with the vector's elements. Arrays keep their memory order, and scalars stay
    Python's or NumPy's."""
    used = 0

    def part(leaf: Any) -> Any:
        nonlocal used
        plain = plain_within(leaf)
        if not isinstance(plain, np.ndarray):
            element, used = vector[used], used + 1
            if isinstance(plain, np.generic):
                return element
            return adopt(element, float(peek(element))) if type(element) is Real else float(element)
        used += plain.size
        return (
            vector[used - plain.size : used]
            .reshape(plain.shape)
            .copy("F" if np.isfortran(plain) else "C")
        )

    return mapped(part, tree)
