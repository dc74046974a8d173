"""What `record` is given, as inputs and constants that all have flat names."""

from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import Any, Self

from ...errors import PointError, TargetError
from ...replay.points import is_nested
from ...tape.variables import split_label
from ...trees import (
    Children,
    flattened,
    is_named_tuple,
    is_numeric,
    steps_of,
)
from ..arrays.kernels.operands import holds_ours, plain_within
from ..origin import portable
from .advice import counts_note, stale_note, suspects
from .binding import takes_any_name, unknown
from .templates import (
    MISSING,
    Model,
    Unbuilt,
    annotations_of,
    can_be_input,
    is_whole,
    parts_of,
    roots_of,
)


class Count(tuple[Any]):
    """Hides a part that is annotated as an `int` from the search for inputs."""


def parameters_in(tree: Any) -> Children | None:
    parts = None if type(tree) is Count else parts_of(tree)
    if not parts or type(tree) in (list, tuple, dict):
        return parts
    hints = annotations_of(tree.kind if type(tree) is Unbuilt else type(tree))
    is_count = {s: hints.get(s[1:]) in (int, "int") and is_whole(p) for s, p in parts.items()}
    return {step: Count([part]) if is_count[step] else part for step, part in parts.items()}


class FlatArguments:
    """A whole number among nested parameters may be a quantity or a count, and only the model
    knows. It begins as an input, and `revise` makes it a constant if the model fails on it."""

    def __init__(
        self, model: Model, at: Any, constants: Mapping[str, Any], counts: Iterable[str] = ()
    ) -> None:
        if isinstance(at, list | tuple) and all(isinstance(name, str) for name in at):
            at = dict.fromkeys(at, ...)
        if not isinstance(at, Mapping) or not at:
            raise PointError(
                "Give at least one input by name: --at x=1.5, or {'x': 1.5} in Python."
            )
        self._model, self._roots = model, roots_of(model)
        self._at = {self._in_full(str(name)): value for name, value in at.items()}
        self._given = {self._in_full(name): value for name, value in constants.items()}
        self._may_be_counts = set(map(self._in_full, counts))
        self._tuples_are_arrays = True
        self.counts: dict[str, Any] = {}
        self._flatten()

    @classmethod
    def of_files(
        cls, model: Model, values: Mapping[str, Any], constants: Mapping[str, Any], named: set[str]
    ) -> Self:
        """What is no number in a file passes through, and a constant overrides the file's entry.

        `named` are those that were given by themselves.
        """
        given = {name for name in constants if name not in named}
        kept = {n: v for n, v in values.items() if not {n, n.removeprefix("self.")} & given}
        passed = {n: v for n, v in kept.items() if v is not ... and not is_numeric(v)}
        at = {name: value for name, value in kept.items() if name not in passed}
        return cls(model, at, passed | dict(constants), counts=at)

    def _in_full(self, name: str) -> str:
        """An attribute of the method's object may go without its `self.`."""
        first = steps_of(name)[0]
        if first in self._roots or ".self" not in self._roots or takes_any_name(self._model):
            return name
        return f"self.{name}" if first in (parts_of(self._roots[".self"]) or {}) else name

    def _template(self, name: str, *, is_required: bool = False) -> Any:
        template: Any = MISSING
        parts, steps = self._roots, steps_of(name)
        for step, whole in zip(steps, accumulate(steps), strict=True):
            if whole[1:] in self.constants:
                template = self.constants[whole[1:]]
            elif step in parts:
                template = parts[step]
            elif is_required:
                owner = whole[1:].removesuffix(step) if whole != step else ""
                title = owner or getattr(self._model, "__name__", "The function")
                raise unknown(title, "part" if owner else "argument", step, parts)
            else:
                return MISSING
            if whole != f".{name}":
                parts = parts_of(template) or {}
        return template

    def _flatten(self) -> None:
        self.inputs: dict[str, Any] = {}
        self.constants = dict(self._given)
        self.whole: set[str] = set()
        """The inputs whose names may look like those of elements."""
        for name, value in self._at.items():
            is_tuple = is_named_tuple(value) and not self._tuples_are_arrays
            if value is ...:
                self._add_tree(name, self._template(name, is_required=True))
                if name in self.inputs:
                    self.constants.pop(name, None)
            elif is_tuple or is_nested(
                plain_within(value)
                if holds_ours(value) and isinstance(value, list | tuple)
                else value
            ):
                if name in self._given:
                    raise TargetError(
                        f"{name!r} is given as an input and as a constant. Give it once."
                    )
                self.constants[name] = value
                self._add_tree(name, value)
            else:
                self._add_value(name, value)
        for name in self.counts:
            self.constants[name] = self.inputs.pop(name)
        if not self.inputs:
            raise PointError(f"There is no number in {', '.join(self._at)} to be an input.")

    def _add_value(self, name: str, value: Any) -> None:
        base, index = split_label(name, self.whole)
        if index and base not in self.inputs:
            template, owner = self._template(base), self._template(name)
            if parts_of(template) and not can_be_input(template) and owner is not MISSING:
                self.whole.add(name)
            elif steps_of(base)[1:] and can_be_input(template):
                self.inputs[base] = template
        if index:  # an element comes after the array that it overrides
            self.inputs.pop(name, None)
        self.inputs[name] = value

    def _add_tree(self, name: str, tree: Any) -> None:
        if type(tree) is Unbuilt and not tree.is_class:
            raise TargetError(f"{name} has no default. Give it a value: --at {name}=...")
        overridden = tuple(f"{n}{sign}" for n in self._given if len(n) > len(name) for sign in ".[")
        leaves = list(flattened(name, tree, can_be_input, parameters_in))
        if not any(can_be_input(leaf) for _, leaf in leaves):
            raise PointError(f"{name} is no number and holds none, so it cannot be an input.")
        for own, leaf in leaves:
            leaf, is_count = (leaf[0], True) if type(leaf) is Count else (leaf, False)
            if own != name and f"{own}.".startswith(overridden):
                continue
            if can_be_input(leaf) and not is_count:
                self.inputs[own] = leaf
                self.whole.add(own)
            elif type(leaf) in (str, bool, int):  # so that a replay can tell if it has changed
                self.constants |= portable({own: leaf})

    @property
    def possible_counts(self) -> list[str]:
        return [
            name
            for name, value in self.inputs.items()
            if (steps_of(name)[1:] or name in self._may_be_counts) and is_whole(value)
            if not split_label(name, self.whole)[1]
        ]

    def revise(self, error: Exception) -> bool:
        """Whether there is another reading of the arguments, on which the model may not fail."""
        has_tuple = any(map(is_named_tuple, self.inputs.values()))
        if isinstance(error, AttributeError) and has_tuple and self._tuples_are_arrays:
            self._tuples_are_arrays = False
        elif counts := suspects(error, self.possible_counts) or self.possible_counts:
            if len(counts) == len(self.inputs):
                return False
            self.counts |= {name: self.inputs[name] for name in counts}
        else:
            return False
        self._flatten()
        return True

    def notes(self) -> list[str]:
        owners = {"".join(steps_of(name)[:-1])[1:] for name in self.inputs} - {""}
        notes = [stale_note(name, self._template(name), self.inputs) for name in owners]
        return sorted(filter(None, [*notes, counts_note(list(self.counts))]))
