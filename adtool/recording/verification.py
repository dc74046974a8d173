"""Runs the model on plain values, to catch what no recorder can see."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..errors import AdtoolError, AdtoolWarning, RecordingError, TargetError
from ..replay.differences import (
    ROUGH_SLOPE,
    Function,
    compare,
    direction_at,
    first_difference,
    is_rough,
)
from ..replay.ways import push_forward
from ..rewrite.verification import rounding_of
from ..tape import Floats, Tape
from ..tape.variables import by_name, shapes_of
from .arrays.kernels.operands import recordings_within
from .origin import Origin

BLIND_SPOTS = (
    "Look for a test of type or identity, a cache, random numbers, state that is kept between"
    " calls, or x.value."
)


def on_vectors(
    tape: Tape, origin: Origin, outputs_of: Callable[[Mapping[str, Any]], Any]
) -> Function:
    """From all input values to all output values, given the same for named ones."""

    def outputs_at(point: Floats) -> Floats:
        outputs = outputs_of(origin.inputs(by_name(tape.inputs, point)))
        shapes = {name: np.shape(value) for name, value in outputs.items()}
        if shapes != (expected := shapes_of(tape.outputs)):
            raise TargetError(
                f"The function returns {shapes}, and the tape {expected}. Give the function that"
                " was recorded."
            )
        return np.concatenate([np.ravel(outputs[name]) for name in expected])

    return outputs_at


def mismatch(cause: str) -> RecordingError:
    return RecordingError(f"The tape is not what the plain run does: {cause}. {BLIND_SPOTS}")


def verify_against(
    tape: Tape, origin: Origin, call: Callable[[Mapping[str, Any]], dict[str, Any]]
) -> None:
    """Raise unless the values agree, and the slopes in one random direction."""

    def outputs_of(inputs: Mapping[str, Any]) -> dict[str, Any]:
        outputs = call(inputs)
        if recordings_within(list(outputs.values())):
            raise mismatch("on plain values it returns active ones, which it has kept")
        return outputs

    function, point = on_vectors(tape, origin, outputs_of), tape.flat_inputs.values
    direction = direction_at(point)
    try:
        values, recorded = function(point), tape.flat_outputs.values
        if (k := first_difference(values, recorded)) is not None:
            raise mismatch(
                f"that gives {tape.output_labels[k]} = {values[k]:.12g},"
                f" and the tape {recorded[k]:.12g}"
            )
        tangents = push_forward(tape, None, direction)[1]
        rounding = partial(rounding_of, tape, None)
        verdict = compare(function, point, direction, tangents, rounding, is_rough=is_rough(tape))
    except TargetError:
        raise mismatch("on plain values the model returns other names or shapes") from None
    except (AdtoolError, MemoryError):
        raise
    except Exception as error:
        raise mismatch(f"on plain values the model raises {error!r}") from error
    if verdict is False or (verdict is not True and is_rough(tape)):
        message = "The plain run gives the tape's values, but its slope is too unsteady to compare."
        message += f" {ROUGH_SLOPE}" * is_rough(tape)
        warnings.warn(message, AdtoolWarning, stacklevel=4)
    elif verdict is not True:
        k, slope = verdict
        raise mismatch(
            f"in a random direction that gives {tape.output_labels[k]} the slope {slope:.9g},"
            f" and the tape {tangents[k]:.9g}"
        )
