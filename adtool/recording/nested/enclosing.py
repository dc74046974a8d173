"""What ties an inner recording's tape to the recordings around it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import AdtoolError, DerivativeLostError
from ...replay.points import Named, as_floats, check_shape, element_of
from ...tape import Tape, Variable
from ..arrays.kernels.operands import holds_ours, ours_within, plain_within
from ..arrays.kernels.storage import storage_of
from ..arrays.operands import prepared, refusal, to_objects
from ..kernels.recording import Recording
from .loans import has_ended, outer_values

OUTER = "(outer)"
"""The name of the input that has the borrowed values."""


def owners_of(item: Any) -> set[Recording]:
    """Unlike `recordings_within`, it borrows nothing."""
    holders = (storage_of(part) or part for part in ours_within(item))
    return {getattr(holder, "recording", None) for holder in holders} - {None}  # type: ignore[return-value]


def is_live(item: Any) -> bool:
    return not all(map(has_ended, owners_of(item)))


def snapshot_of(item: Any) -> Any:
    """The same active values, in lists that no later write reaches."""
    if isinstance(item, list | tuple):
        return [snapshot_of(part) for part in item]
    return item.tolist() if getattr(type(item), "tolist", None) else item


def plain_values(item: Any) -> Any:
    return plain_within(prepared(item)) if holds_ours(item) else item


def overlaid(base: Mapping[str, Any], named: Named, kind: str = "input") -> dict[str, Any]:
    """Nested lists of active and plain values, in the shapes of `base`. As `replay.points.overlay`
    does for plain ones."""
    arrays = {name: np.array(snapshot_of(values), object) for name, values in base.items()}
    for key, value in named.items():
        target = element_of(arrays, key, kind)
        shape = as_floats(key, plain_values(value)).shape
        check_shape(key, kind, target.shape, shape)
        given = to_objects(value) if holds_ours(value) else as_floats(key, value)
        target[...] = given.reshape(target.shape) if shape else given
    return {name: array.tolist() for name, array in arrays.items()}


@dataclass(frozen=True)
class Enclosing:
    inputs: dict[str, Any]

    def is_live(self) -> bool:
        return is_live(list(self.inputs.values()))

    def refusal(self, request: str) -> AdtoolError:
        return refusal(
            f"{request} would lose the tape's dependence on the recording around it. Use"
            " adtool.grad, or the tape's primal, forward, reverse, jacobian or hessian at one"
            " point; or record it with the .value of each outer value.",
            DerivativeLostError,
        )

    def __reduce__(self) -> Any:
        if self.is_live():
            raise self.refusal("A copy")
        return Enclosing, ({},)


def with_borrowed_inputs(tape: Tape, recording: Recording) -> tuple[Tape, dict[str, Any]]:
    """A snapshot with all its inputs, and the outer values of the new one."""
    if recording.loans is None:
        return tape, {}
    identifiers, values, origins = recording.loans.parameters(tape)
    inputs = {**tape.inputs, OUTER: Variable(identifiers, np.array(values))}
    return replace(tape, inputs=inputs), {OUTER: outer_values(values, origins)}
