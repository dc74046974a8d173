"""Exact second derivatives of a primal value tape."""

from dataclasses import dataclass

import numpy as np

from ..core import second_order
from ..core.vectors import gather, scatter
from ..lowlevel.evaluation import RestoredCall
from ..tape import Floats, Tape
from ..tape.identifiers import with_identifiers
from ..tape.variables import by_name
from .directions import with_partials
from .jacobians import require_room
from .linearization import Linearization
from .points import Named, seed_vector
from .threads import in_threads, stoppable
from .validity import require_primal, resolve_point
from .workspace import Workspace


@dataclass(frozen=True)
class HessianResult:
    outputs: dict[str, Floats]
    columns: list[str]
    hessian: Floats | None = None
    product: dict[str, Floats] | None = None


class SecondOrder:
    """The Hessian of the outputs' weighted sum at one point, as a product with any vector."""

    def __init__(self, tape: Tape, point: Floats | None, weights: Floats) -> None:
        self._tape = tape = with_identifiers(tape, "linear")
        self._weights, workspace = weights, Workspace(tape)
        self._linear, self.outputs = with_partials(tape, point, workspace)
        self._values = workspace.values

    def times(self, direction: Floats) -> Floats:
        tape, values = self._tape, self._values
        tangents, adjoints, changes = np.zeros((3, len(values), 1))
        scatter(tangents, tape.flat_inputs.identifiers, direction[:, None], False)
        for step in stoppable(Linearization(self._linear, None, Workspace(tape)).forwards()):
            step.forward(tangents[:, 0])
        scatter(adjoints, tape.flat_outputs.identifiers, self._weights[:, None], True)
        for view, chunk in stoppable(zip(tape.views[::-1], tape.chunks[::-1], strict=True)):
            second_order.reverse(view, values, tangents[:, 0], adjoints[:, 0], changes[:, 0])
            if chunk.call:
                call = RestoredCall(chunk.call, tape.sites[chunk.call.site])
                call.read_inputs(values)
                call.read_outputs(values)
                call.second_order(tangents, adjoints, changes)
        return gather(changes, tape.flat_inputs.identifiers)[:, 0]

    def matrix(self, threads: int | None) -> Floats:
        size = self._tape.flat_inputs.size
        require_room(size, size, "Use --times for its product with a vector.")
        matrix = np.empty((size, size))
        rows = in_threads(lambda k: self.times(np.eye(1, size, k)[0]), list(range(size)), threads)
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
) -> HessianResult:
    """Of the outputs weighted by `seed`: the matrix, or its product with the direction `times`."""
    require_primal(tape, "A Hessian")
    second = SecondOrder(tape, resolve_point(tape, at), seed_vector(tape.outputs, seed, "output"))
    outputs, columns = by_name(tape.outputs, second.outputs), list(tape.input_labels)
    if times is None:
        return HessianResult(outputs, columns, hessian=second.matrix(threads))
    product = second.times(seed_vector(tape.inputs, times, "input"))
    return HessianResult(outputs, columns, product=by_name(tape.inputs, product))
