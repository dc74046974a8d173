"""The value and the gradient of a function of a vector, at any depth of nesting."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...replay.doubts import warn_of_doubts
from ...replay.ways import pull_back
from ..arrays.kernels.operands import holds_ours
from ..arrays.operands import assembled, parts_of
from ..kernels.recording import running_recording, suspended
from .enclosing import with_borrowed_inputs
from .retracing import Retraced
from .tracing import traced


def outputs_and_gradient(
    call: Callable[[Any], Mapping[str, Any]],
    x: Any,
    key: object,
    *roots: object,
    weights: Any = None,
    warns: bool = True,
) -> tuple[Any, Any]:
    """Both as vectors. The gradient is of the first output, unless there are `weights`.

    The other arguments are those of `traced`.
    """
    outer, parts = running_recording(), parts_of(x)
    trace = traced(call, np.array(parts.values), key, *roots)
    tape, borrowed = with_borrowed_inputs(*trace)
    if weights is None:
        weights = np.eye(1, tape.flat_outputs.size)[0]
    if outer is None or not (borrowed or parts.all_identifiers.any() or holds_ours(weights)):
        with suspended():
            outputs, gradient, edges = pull_back(tape, None, weights)
            warn_of_doubts(tape, None, edges)
        return outputs, gradient[: len(x)]
    replay = Retraced(outer, tape, {"x": x, **borrowed}, ["x"])
    if warns:
        replay.warnings()
        replay.warn_of_kinks(weights)
    return replay.outputs(), assembled(parts_of(replay.pull_back(weights)[: len(x)]))
