"""Calls a model with values that have flat names."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from types import MethodType
from typing import Any

from ...errors import TargetError, nearest
from ...trees import (
    Children,
    attributes_of,
    is_named_tuple,
    is_value,
    key_of,
    step_to,
    steps_of,
)
from ..outputs import name_outputs
from .templates import (
    MISSING,
    VARIADIC,
    Model,
    Unbuilt,
    is_made_by_its_fields,
    object_of,
    parameters_of,
    parts_of,
    templates_of,
)

Values = Mapping[str, Any]


class Fields(dict[str, Any]):
    """An argument that nothing describes. Both `p["span"]` and `p.span` read it."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"No {name!r} was given. There are: {', '.join(map(str, self))}.")
        return self[name]


@dataclass
class Node:
    """A part of an argument that is given, or has given parts."""

    name: str
    is_input: bool = False
    is_constant: bool = False
    parts: dict[str, "Node"] = field(default_factory=dict)


def takes_any_name(function: Model) -> bool:
    return any(p.kind is p.VAR_KEYWORD for p in parameters_of(function) or [])


def unknown(title: str, noun: str, step: str, known: Iterable[str]) -> TargetError:
    name, names = key_of(step), [str(key_of(own)) for own in known]
    return TargetError(
        f"{title} has no {noun} {name!r}.{nearest(str(name), names)}"
        f" It {'takes' if noun == 'argument' else 'has'}: {', '.join(names[:20]) or 'none'}."
    )


def check_arguments(function: Model, parts: Mapping[str, Node], prefix: str = "") -> None:
    title, known = getattr(function, "__name__", "The function"), templates_of(function)
    if (strange := [step for step in parts if step not in known]) and not takes_any_name(function):
        raise unknown(title, "argument", strange[0], known)
    for p in parameters_of(function) or []:
        if p.kind not in VARIADIC and p.default is MISSING and f".{p.name}" not in parts:
            name = prefix + p.name
            raise TargetError(
                f"{title} needs the argument {p.name!r}. Give it as an input (--at {name}=...),"
                f" as data (--data {name}=...) or as a constant (--const {name}=...)."
            )


def listed_like(template: Any, value: Any) -> Any:
    """An array as lists or tuples, where the model is used to those."""
    if type(template) not in (list, tuple) or not getattr(value, "ndim", 0):
        return value
    rows = value.tolist() if value.ndim == 1 else (listed_like(template[0], row) for row in value)
    return type(template)(rows)


class Builder:
    """Makes the arguments of one call. `undo` puts back what it had to change in place."""

    def __init__(self, inputs: Values, constants: Values, undo: ExitStack) -> None:
        self._inputs, self._constants, self._undo = inputs, constants, undo
        self._changed: dict[tuple[int, str], str] = {}

    def call(self, function: Model, parts: Mapping[str, Node]) -> Any:
        templates = templates_of(function)
        named = {
            step[1:]: self.built(node, templates.get(step, Unbuilt(None)))
            for step, node in parts.items()
        }
        by_position = (p for p in parameters_of(function) or [] if p.kind is p.POSITIONAL_ONLY)
        positional = [named.pop(p.name, p.default) for p in by_position]
        return function(*positional, **named)

    def built(self, node: Node, template: Any, *, in_place: bool = False) -> Any:
        if node.is_input:
            value = self._inputs[node.name]
            return listed_like(template, value) if steps_of(node.name)[1:] else value
        template = self._constants[node.name] if node.is_constant else template
        if type(template) is Unbuilt and template.is_class:
            check_arguments(template.kind, node.parts, f"{node.name}.")
            return self.call(template.kind, node.parts)
        if not node.parts:
            return template
        if type(template) is Unbuilt:
            return self._from_nothing(node, template.element())
        known = self._parts(node, template)
        parts = {s: self.built(own, known.get(s, Unbuilt(None))) for s, own in node.parts.items()}
        if is_named_tuple(template):
            return template._make((known | parts).values())
        if isinstance(template, list | tuple):
            return type(template)((known | parts).values())
        if isinstance(template, Mapping):
            keys = {step_to(key): key for key in template}
            twin = copy.copy(template) if isinstance(template, dict) else dict(template)
            twin.update({keys.get(step, key_of(step)): part for step, part in parts.items()})
            return twin
        if is_made_by_its_fields(template):
            return dataclasses.replace(template, **{s[1:]: part for s, part in parts.items()})
        is_copied = is_value(template) and not in_place
        return self._set(node, copy.copy(template) if is_copied else template, parts)

    def _from_nothing(self, node: Node, element: Unbuilt) -> Any:
        parts = {key_of(step): self.built(own, element) for step, own in node.parts.items()}
        is_list = parts.keys() == set(range(len(parts)))
        return [parts[k] for k in range(len(parts))] if is_list else Fields(parts)

    def _parts(self, node: Node, template: Any) -> Children:
        known = parts_of(template)
        if known is None:
            raise TargetError(
                f"{node.name} is a {type(template).__name__}, which has no parts by name."
                f" Give it whole: --at {node.name}=..."
            )
        if not is_value(template):
            known = {step_to(name): part for name, part in attributes_of(template).items()}
        for step in node.parts.keys() - known.keys():
            if isinstance(template, Mapping):
                is_allowed = not nearest(step, [own for own in known if own not in node.parts])
            else:
                is_allowed = not is_value(template) and hasattr(template, step[1:])
            if not is_allowed:
                raise unknown(node.name, "part", step, known)
        return known

    def _set(self, node: Node, owner: Any, parts: Children) -> Any:
        """In place, since its closures and its parts may refer back to it."""
        state, before = getattr(owner, "__dict__", {}), attributes_of(owner)
        self._undo.callback(state.update, dict(state))
        self._undo.callback(state.clear)
        for name in before.keys() - state.keys():  # its slots
            self._undo.callback(object.__setattr__, owner, name, before[name])
        for name in [n for n in state if type(getattr(type(owner), n, None)) is cached_property]:
            del state[name]
        for step, part in parts.items():
            name = node.parts[step].name
            if (other := self._changed.setdefault((id(owner), step), name)) != name:
                raise TargetError(f"{name} and {other} are one and the same. Give only one.")
            try:
                object.__setattr__(owner, step[1:], part)
            except AttributeError:
                raise TargetError(f"{name} cannot be set. Give what it is computed from.") from None
        return owner


def nodes_of(model: Model, inputs: Iterable[str], constants: Values) -> dict[str, Node]:
    root, has_object = Node(""), object_of(model) is not MISSING
    wholes = {*templates_of(model), *(f".{name}" for name in constants), *[".self"] * has_object}
    for name, is_input in [*((n, True) for n in inputs), *((n, False) for n in constants)]:
        steps, node = steps_of(name), root
        if steps[0] not in wholes and takes_any_name(model):
            steps = [f".{name}"]
        for step in steps:
            if node.is_input:
                raise TargetError(f"{name} is a part of the input {node.name}. Give only one.")
            node = node.parts.setdefault(step, Node((node.name + step).removeprefix(".")))
        if node.is_input:
            raise TargetError(f"{name!r} is given as an input and as a constant. Give it once.")
        if is_input and node.parts:
            raise TargetError(f"{name} is given whole and in parts. Give only one.")
        node.is_input, node.is_constant = is_input, not is_input
    return root.parts


def bind_by_name(
    model: Model, inputs: Iterable[str], constants: Values, left_out: list[str] | None = None
) -> Callable[[Values], dict[str, Any]]:
    """Check the names, and return a function from the inputs to the model's named outputs.

    `left_out` gets the names of those results that are no numbers.
    """
    parts, owner = nodes_of(model, inputs, constants), object_of(model)
    if parameters_of(model) is None:
        return lambda values: name_outputs(model(*values.values(), **constants), left_out)
    own = None if owner is MISSING else parts.pop(".self", Node("self"))
    check_arguments(model, parts)

    def call(values: Values) -> dict[str, Any]:
        with ExitStack() as undo:
            builder, function = Builder(values, constants, undo), model
            if own and (built := builder.built(own, owner, in_place=True)) is not owner:
                is_method = isinstance(model, MethodType)
                function = MethodType(model.__func__, built) if is_method else built  # type: ignore[attr-defined]
            return name_outputs(builder.call(function, parts), left_out)

    return call
