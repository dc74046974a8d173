"""What a model says of its arguments. A template is a value to change, or a class to build."""

import dataclasses
import inspect
import typing
from collections.abc import Callable
from contextlib import suppress
from types import MethodType, UnionType
from typing import Any, NamedTuple

import numpy as np

from ...trees import (
    Children,
    attributes_of,
    children_of,
    flattened,
    is_dataclass,
    is_named_tuple,
    is_numeric,
    is_object,
    listed_shape,
    step_to,
)
from ..arrays.kernels.operands import holds_ours, plain_within

Model = Callable[..., Any]
MISSING: Any = inspect.Parameter.empty
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Unbuilt(NamedTuple):
    """An argument of which only the annotation is known, or the object of `Class.method`."""

    kind: Any

    @property
    def is_class(self) -> bool:
        kind = self.kind
        is_own = isinstance(kind, type) and kind.__module__ not in ("builtins", "types", "typing")
        return is_own and not hasattr(kind, "keys") and not hasattr(kind, "__array__")

    def element(self) -> "Unbuilt":
        """For `list[Layer]` or `dict[str, Layer]`."""
        parts = [part for part in typing.get_args(self.kind) if part is not ...]
        return Unbuilt(parts[-1] if parts else None)


def is_whole(value: Any) -> bool:
    return (
        listed_shape(value, lambda item: type(item) is int or isinstance(item, np.integer))
        is not None
    )


def can_be_input(leaf: Any) -> bool:
    """An array of integers among the parameters is one of indices."""
    if isinstance(leaf, list | tuple):
        return (
            listed_shape(leaf, lambda item: np.isscalar(plain_within(item)) and can_be_input(item))
            is not None
        )
    leaf = plain_within(leaf) if holds_ours(leaf) else leaf
    return is_numeric(leaf) and not (isinstance(leaf, np.ndarray) and leaf.dtype.kind != "f")


def parameters_of(model: Model) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(model).parameters.values())
    except (TypeError, ValueError):
        return None


def argument_names(model: Model) -> list[str]:
    return [p.name for p in parameters_of(model) or [] if p.kind not in VARIADIC]


def annotations_of(owner: Any) -> dict[str, Any]:
    """`X | None` counts as `X`."""
    hints: dict[str, Any] = {}
    for source in (owner, owner.__init__) if inspect.isclass(owner) else (owner,):
        with suppress(Exception):  # a name that only a type checker knows
            hints |= (written := getattr(source, "__annotations__", {}))
            hints |= typing.get_type_hints(source) if written or inspect.isclass(source) else {}
    for name, hint in hints.items():
        if typing.get_origin(hint) in (typing.Union, UnionType):
            kinds = [kind for kind in typing.get_args(hint) if kind is not type(None)]
            hints[name] = kinds[0] if len(kinds) == 1 else None
    return hints


def object_of(model: Model) -> Any:
    """What `self` stands for, or MISSING."""
    if "self" in argument_names(model):
        return MISSING
    if isinstance(model, MethodType):
        return MISSING if isinstance(model.__self__, type) else model.__self__
    return model if is_object(model) else MISSING


def templates_of(function: Model) -> Children:
    """For each argument of a function or a constructor."""
    hints, templates = annotations_of(function), {}
    fields = getattr(function, "__dataclass_fields__", {}) if isinstance(function, type) else {}
    for p in parameters_of(function) or []:
        factory = getattr(fields.get(p.name), "default_factory", None)
        default = factory() if callable(factory) else p.default
        if p.kind not in VARIADIC:
            is_known = default is not MISSING and default is not None
            templates[f".{p.name}"] = default if is_known else Unbuilt(hints.get(p.name))
    return templates


def is_made_by_its_fields(tree: Any) -> bool:
    """Whether a dataclass can be built anew, so that what `__post_init__` derives follows."""
    if not is_dataclass(tree) or not hasattr(tree, "__post_init__"):
        return False
    try:
        twin = dataclasses.replace(tree)
    except Exception:
        return False
    a, b = (
        {name: leaf for name, leaf in flattened("", attributes_of(own)) if is_numeric(leaf)}
        for own in (tree, twin)
    )
    return a.keys() == b.keys() and all(np.array_equal(a[n], b[n], equal_nan=True) for n in a)


def parts_of(template: Any) -> Children | None:
    """The templates of those parts that can be given."""
    if type(template) is Unbuilt:
        return templates_of(template.kind) if template.is_class else None
    if is_made_by_its_fields(template):
        fields = (field.name for field in dataclasses.fields(template) if field.init)
        return {step_to(name): getattr(template, name) for name in fields}
    return children_of(template)


def roots_of(model: Model) -> Children:
    owner = object_of(model)
    return templates_of(model) | ({} if owner is MISSING else {".self": owner})


def is_frame(annotation: Any) -> bool:
    return str(getattr(annotation, "__name__", annotation)).endswith("DataFrame")


def names_for_files(model: Model) -> tuple[list[str], list[str]]:
    """The names that a file may use, and those among them that have named parts."""

    def is_group(template: Any) -> bool:
        if type(template) is not Unbuilt:
            return (
                not isinstance(template, list | tuple) and bool(parts_of(template))
            ) or is_named_tuple(template)
        kind = typing.get_origin(template.kind) or template.kind
        return template.is_class or (hasattr(kind, "keys") and "Series" not in str(kind))

    templates = {step[1:]: own for step, own in roots_of(model).items()}
    if object_of(model) is not MISSING:
        templates |= {
            f"self{step}": own for step, own in (parts_of(templates["self"]) or {}).items()
        }
    return list(templates), [name for name, own in templates.items() if is_group(own)]
