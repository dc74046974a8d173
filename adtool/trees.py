"""Nested parameters and results, and the flat names of their parts, such as `p.layers[0].w`."""

import ast
import dataclasses
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

STEP = re.compile(r"""\.[^.\[]+|\[(?:'[^']*'|"[^"]*"|[^\]])*\]""")
PLAIN_KEY = re.compile(r"[^.\[\]=]+")
# Their objects are data or machinery, and their attributes no parameters.
OPAQUE_PACKAGES = {"adtool", "matplotlib", "numpy", "pandas", "scipy", *sys.stdlib_module_names}

Children = dict[str, Any]
"""By the step that leads to each, as `.span` or `[0]`."""


def step_to(key: Any) -> str:
    if isinstance(key, str):
        return f".{key}" if PLAIN_KEY.fullmatch(key) else f"[{str(key)!r}]"
    return f"[{key}]"


def key_of(step: str) -> Any:
    if step[0] == ".":
        return step[1:]
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(step[1:-1])
    return step[1:-1]


def steps_of(name: str) -> list[str]:
    """The first is the name of the whole. A name that is no path is one step."""
    steps = STEP.findall(f".{name}")
    return steps if "".join(steps) == f".{name}" else [f".{name}"]


def is_named_tuple(item: Any) -> bool:
    return isinstance(item, tuple) and hasattr(item, "_fields")


def is_dataclass(item: Any) -> bool:
    return dataclasses.is_dataclass(item) and not isinstance(item, type)


def is_object(item: Any) -> bool:
    """Whether it is a namespace, or an instance of a class of the user's."""
    kind = type(item)
    is_namespace = kind is SimpleNamespace or kind.__name__ == "Namespace"
    is_opaque = str(kind.__module__).partition(".")[0] in OPAQUE_PACKAGES
    return is_namespace or not (is_opaque or isinstance(item, type | float | int | np.ndarray))


def attributes_of(item: Any) -> dict[str, Any]:
    """Without what a `cached_property` has computed from the others."""
    kind = type(item)
    slots = (vars(base).get("__slots__", ()) for base in kind.__mro__)
    names = [name for own in slots for name in ([own] if isinstance(own, str) else own)]
    found = {n: getattr(item, n) for n in names if n[:2] != "__" and hasattr(item, n)}
    found |= getattr(item, "__dict__", {})
    return {n: v for n, v in found.items() if type(getattr(kind, n, None)) is not cached_property}


def children_of(tree: Any) -> Children | None:
    """None for a leaf."""
    pairs: Any
    if is_named_tuple(tree):
        pairs = zip(tree._fields, tree, strict=True)
    elif isinstance(tree, list | tuple):
        pairs = enumerate(tree)
    elif isinstance(tree, Mapping):
        pairs = tree.items()
    elif is_dataclass(tree):
        pairs = ((field.name, getattr(tree, field.name)) for field in dataclasses.fields(tree))
    elif is_object(tree) and not hasattr(tree, "__array__") and not hasattr(tree, "__float__"):
        pairs = ((name, value) for name, value in attributes_of(tree).items() if name[0] != "_")
    else:
        return None
    return {step_to(key): child for key, child in pairs}


def is_number(item: Any) -> bool:
    return isinstance(item, int | float | np.integer | np.floating) and not isinstance(item, bool)


def listed_shape(item: Any, is_element: Callable[[Any], bool]) -> tuple[int, ...] | None:
    """None unless it is an element, or plain lists and tuples of them that make a rectangle."""
    if type(item) not in (list, tuple):
        return () if is_element(item) else None
    shapes = {listed_shape(part, is_element) for part in item}
    shape = shapes.pop() if len(shapes) == 1 else None
    return None if shape is None else (len(item), *shape)


def is_numeric(item: Any) -> bool:
    """Whether it is a number, an array of numbers, or such an array written as lists."""
    if isinstance(item, np.ndarray):
        return item.dtype.kind in "fiu"
    return listed_shape(item, is_number) is not None


def flattened(
    name: str,
    tree: Any,
    is_leaf: Callable[[Any], bool] = is_numeric,
    children: Callable[[Any], Children | None] = children_of,
    _entered: set[int] | None = None,
) -> Iterator[tuple[str, Any]]:
    """All leaves with their names. An object that is reached twice has its first name only."""
    entered = set() if _entered is None else _entered
    if id(tree) in entered:
        return
    parts = None if is_leaf(tree) else children(tree)
    if parts is None:
        yield name, tree
        return
    entered.add(id(tree))
    for step, part in parts.items():
        yield from flattened(name + step, part, is_leaf, children, entered)
    if is_value(tree):
        entered.remove(id(tree))


def is_value(tree: Any) -> bool:
    """Whether a copy is as good as the original. Other objects may be known by their identity."""
    return isinstance(tree, list | tuple | Mapping | SimpleNamespace) or is_dataclass(tree)
