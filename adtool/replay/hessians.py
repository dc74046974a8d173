"""Exact second derivatives of a primal value tape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import OptionError
from ..formats.files import takes_path
from ..tape import Floats, Tape
from ..tape.budget import Memory
from ..tape.variables import by_name
from .branches import follows_branches
from .doubts import warn_of_doubts, warn_of_kinks
from .jacobians import require_room
from .points import Named, seed_vector
from .recordable import recordable
from .result import Result
from .sparse.hessian import sparse_hessian
from .threads import in_threads
from .validity import require_primal, resolve_point
from .ways import second_order
from .ways.way import SecondOrder


@dataclass(frozen=True)
class HessianResult(Result):
    outputs: dict[str, Floats]
    columns: list[str]
    hessian: Any = None
    """A NumPy array, or SciPy's `csr_array`."""
    product: dict[str, Floats] | None = None
    gradient: dict[str, Floats] | None = None


def dense_hessian(second: SecondOrder, size: int, threads: int | None) -> Floats:
    require_room(size, size, "Use --sparse, or --times for its product with a vector.")
    matrix = np.empty((size, size))
    rows = in_threads(lambda k: second.times(np.eye(1, size, k)[0]), list(range(size)), threads)
    for k, row in enumerate(rows):
        matrix[k] = row
    return matrix


@takes_path
@recordable
@follows_branches
def hessian(
    tape: Tape,
    at: Named | None = None,
    seed: Named | None = None,
    times: Named | None = None,
    *,
    sparse: bool = False,
    threads: int | None = None,
    memory: Memory = None,
) -> HessianResult:
    """Of the outputs weighted by `seed`: the matrix, or its product with the direction `times`."""
    require_primal(tape, "A Hessian")
    tape = tape.within(memory)
    if sparse and times is not None:
        raise OptionError("A product with a vector is dense. Ask for it or for a sparse matrix.")
    point, weights = resolve_point(tape, at), seed_vector(tape.outputs, seed, "output")
    second, size = second_order(tape, point, weights), tape.flat_inputs.size
    warnings = warn_of_doubts(tape, point, second.edges) + warn_of_kinks(tape, second.kinks())
    matrix = product = None
    if times is not None:
        product = by_name(tape.inputs, second.times(seed_vector(tape.inputs, times, "input")))
    elif sparse:
        matrix = sparse_hessian(tape, second, weights, threads)
    else:
        matrix = dense_hessian(second, size, threads)
    gradient = second.sweep_twice(np.zeros(size))[0] if second.gradient is None else second.gradient
    return HessianResult(
        by_name(tape.outputs, second.outputs),
        list(tape.input_labels),
        matrix,
        product,
        by_name(tape.inputs, gradient),
        warnings=warnings,
    )
