"""Exact second derivatives of a primal value tape."""

from dataclasses import dataclass

import numpy as np

from ..tape import Floats, Tape
from ..tape.budget import Memory
from ..tape.variables import by_name
from .doubts import warn_of_doubts, warn_of_kinks
from .jacobians import require_room
from .points import Named, seed_vector
from .result import Result
from .threads import in_threads
from .validity import require_primal, resolve_point
from .ways import second_order
from .ways.way import SecondOrder


@dataclass(frozen=True)
class HessianResult(Result):
    outputs: dict[str, Floats]
    columns: list[str]
    hessian: Floats | None = None
    product: dict[str, Floats] | None = None


def dense_hessian(second: SecondOrder, size: int, threads: int | None) -> Floats:
    require_room(size, size, "Use --times for its product with a vector.")
    matrix = np.empty((size, size))
    rows = in_threads(lambda k: second.times(np.eye(1, size, k)[0]), list(range(size)), threads)
    for k, row in enumerate(rows):
        matrix[k] = row
    return matrix


def hessian(
    tape: Tape,
    at: Named | None = None,
    seed: Named | None = None,
    times: Named | None = None,
    *,
    threads: int | None = None,
    memory: Memory = None,
) -> HessianResult:
    """Of the outputs weighted by `seed`: the matrix, or its product with the direction `times`."""
    require_primal(tape, "A Hessian")
    tape = tape.within(memory)
    point = resolve_point(tape, at)
    second = second_order(tape, point, seed_vector(tape.outputs, seed, "output"))
    outputs, columns = by_name(tape.outputs, second.outputs), list(tape.input_labels)
    warnings = warn_of_doubts(tape, point, second.edges) + warn_of_kinks(tape, second.kinks())
    if times is None:
        return HessianResult(
            outputs, columns, dense_hessian(second, len(columns), threads), warnings=warnings
        )
    product = second.times(seed_vector(tape.inputs, times, "input"))
    return HessianResult(outputs, columns, product=by_name(tape.inputs, product), warnings=warnings)
