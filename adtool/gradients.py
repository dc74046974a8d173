"""Functions that return their own gradient. They work within a model, and within each other."""

import functools
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .errors import OptionError, PointError, RecordingError
from .recording.arrays.kernels.operands import holds_ours, plain_within
from .recording.arrays.operands import Unsupported, as_floats, is_array, passive
from .recording.kernels.recording import running_recording
from .recording.leaves import leaves_of, mapped, shaped_as
from .recording.nested.gradients import outputs_and_gradient
from .recording.nested.kept_tapes import KeptTapes
from .recording.nested.tracing import code_of
from .recording.rebinding import stand_in_for
from .tape import Tape


def vector_of(leaves: list[Any]) -> Any:
    try:
        if not any(isinstance(leaf, np.ndarray) or is_array(leaf) for leaf in leaves):
            return as_floats(leaves)
        return np.concatenate([np.ravel(as_floats(leaf)) for leaf in leaves])
    except Unsupported as reason:
        raise PointError(f"A gradient cannot be taken{reason}. Give real numbers.") from None


def outline(leaf: Any) -> tuple[Any, ...]:
    """All that the function can learn of a leaf, but its values."""
    return (
        (leaf.shape, np.isfortran(leaf))
        if isinstance(leaf, np.ndarray)
        else (isinstance(leaf, np.generic),)
    )


def scalar_result(result: Any) -> dict[str, Any]:
    plain = plain_within(result)
    if np.size(plain) != 1 or not (holds_ours(result) or np.asarray(plain).dtype.kind in "biuf"):
        is_array = isinstance(plain, np.ndarray)
        what = f"an array of shape {plain.shape}" if is_array else f"a {type(plain).__name__}"
        raise RecordingError(
            f"A gradient needs one real number, and the function returns {what}."
            " Sum its results, or use adtool.record and adtool.jacobian."
        )
    return {"y": result}


def value_and_grad(
    function: Callable[..., Any], argnums: int | Sequence[int] = 0
) -> Callable[..., tuple[Any, Any]]:
    """A function of the same arguments that returns the value, and its gradient in the positional
    argument `argnums`. For a sequence of those, it returns a tuple of gradients.

    A gradient is shaped as its argument: a number, an array, or lists, tuples, dicts and
    dataclasses of those. A call replays an earlier tape if nothing else that the function reads has
    changed, and records anew in any doubt.
    """
    is_single = not isinstance(argnums, Sequence)
    places = [argnums] if not isinstance(argnums, Sequence) else list(argnums)
    if not places or not all(isinstance(place, int | np.integer) for place in places):
        raise OptionError(f"argnums is {argnums!r}; give a position, or a tuple of positions.")
    if not callable(function):
        raise OptionError(f"A gradient needs a function, not a {type(function).__name__}.")
    key, kept = code_of(function), KeptTapes()

    @functools.wraps(function, updated=())
    def evaluate(*arguments: Any, **options: Any) -> tuple[Any, Any]:
        if options and max(places) >= len(arguments):  # as `adtool.record` passes them
            with suppress(TypeError, ValueError):
                bound = inspect.signature(function).bind(*arguments, **options)
                arguments, options = bound.args, bound.kwargs
        chosen = [
            place % len(arguments) for place in places if -len(arguments) <= place < len(arguments)
        ]
        if len(set(chosen)) < len(places):
            raise OptionError(
                f"argnums is {argnums!r}, and the call has {len(arguments)} positional arguments."
                " Name each once, counting from 0."
            )
        trees = [arguments[place] for place in chosen]
        leaves = [leaves_of(tree) for tree in trees]
        for tree, own in zip(trees, leaves, strict=True):
            if not own and not isinstance(tree, list | tuple | dict):
                raise PointError(
                    f"A gradient cannot be taken in a {type(tree).__name__}. Give numbers, arrays,"
                    " or lists, tuples, dicts and dataclasses of those."
                )

        def call(x: Any) -> dict[str, Any]:
            given = dict(enumerate(arguments)) | dict(zip(chosen, shaped_as(trees, x), strict=True))
            return scalar_result(stand_in_for(function)(*given.values(), **options))

        x = vector_of([leaf for own in leaves for leaf in own])

        def record(tapes: list[Tape] | None) -> tuple[Any, Any]:
            roots = function, list(arguments), options
            return outputs_and_gradient(call, x, key, *roots, tapes=tapes)

        if running_recording() is None and not holds_ours(x):
            others = [
                mapped(outline, own) if k in chosen else own for k, own in enumerate(arguments)
            ]
            value, gradient = kept.evaluate(
                np.asarray(x), [function, others, options, chosen], record
            )
        else:
            value, gradient = record(None)
        gradients = shaped_as(trees, passive(gradient))
        return value.item(), gradients[0] if is_single else tuple(gradients)

    evaluate.differentiates = "value", function, is_single, places  # type: ignore[attr-defined]
    return evaluate


def grad(function: Callable[..., Any], argnums: int | Sequence[int] = 0) -> Callable[..., Any]:
    """As `value_and_grad`, for the gradient alone."""
    evaluate = value_and_grad(function, argnums)

    @functools.wraps(function, updated=())
    def gradient(*arguments: Any, **options: Any) -> Any:
        return evaluate(*arguments, **options)[1]

    gradient.differentiates = "alone", evaluate  # type: ignore[attr-defined]
    return gradient
