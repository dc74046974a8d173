"""The value and the gradient of a function of a vector, at any depth of nesting."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import BranchChangedError
from ...replay.doubts import warn_of_doubts
from ...replay.ways import pull_back
from ...tape import Floats, Tape
from ...tape.variables import all_values
from ..arrays.kernels.operands import holds_ours
from ..arrays.operands import assembled, parts_of
from ..kernels.recording import running_recording, suspended
from ..session import Session
from .enclosing import with_borrowed_inputs
from .retracing import Retraced
from .tracing import memory_of, traced


def plain_outputs_and_gradient(
    tape: Tape, point: Floats | None, weights: Floats
) -> tuple[Floats, Floats]:
    with suspended():
        outputs, gradient, edges = pull_back(tape, point, weights)
        warn_of_doubts(tape, point, edges)
    return outputs, gradient


def warm_gradient(session: Session, key: object, weights: Floats) -> tuple[Tape, Floats]:
    """Where the entries are those of the last call, its tape serves, and so may be compiled."""
    memory, entries = memory_of(key), session.fingerprint()
    if entries is not None and (last := memory.last) and last[0] == entries:
        with suppress(BranchChangedError):  # a replay may round another way
            return last[1], plain_outputs_and_gradient(
                last[1], session.inputs["x"].values, weights
            )[1]
    tape = session.snapshot()
    memory.last = None if entries is None else (entries, tape)
    return tape, plain_outputs_and_gradient(tape, None, weights)[1]


def outputs_and_gradient(
    call: Callable[[Any], Mapping[str, Any]],
    x: Any,
    key: object,
    *roots: object,
    weights: Any = None,
    warns: bool = True,
    tapes: list[Tape] | None = None,
) -> tuple[Any, Any]:
    """Both as vectors. The gradient is of the first output, unless there are `weights`.

    `tapes` gets the tape, if that stands alone. The other arguments are those of `traced`.
    """
    outer, parts = running_recording(), parts_of(x)
    with traced(call, np.array(parts.values), key, *roots) as session:
        outputs = all_values(session.outputs)
        if weights is None:
            weights = np.zeros(len(outputs))
            weights[0] = 1
        is_passive = not (session.recording.loans or parts.recording or holds_ours(weights))
        if is_passive:
            tape, gradient = warm_gradient(session, key, weights)
            if tapes is not None:
                tapes.append(tape)
            return outputs, gradient
        tape, borrowed = with_borrowed_inputs(session.snapshot(), session.recording)
    if outer is None:  # the outer values are those of a recorder that has stopped
        return outputs, plain_outputs_and_gradient(tape, None, weights)[1][: len(x)]
    replay = Retraced(outer, tape, {"x": x, **borrowed}, ["x"])
    if warns:
        replay.warnings()
        replay.warn_of_kinks(weights)
    return replay.outputs(), assembled(parts_of(replay.pull_back(weights)[: len(x)]))
