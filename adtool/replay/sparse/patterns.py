"""Which entries of a Hessian a tape links. A pattern holds wherever the tape does."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from ...core.formulas import operation_formulas
from ...core.operations import ARITIES
from ...errors import optional
from ...tape import Floats, Indices, Mask, Shape, Tape
from ...tape.identifiers import with_identifiers
from ...tape.kernels.liveness import find_needed
from .kernels.sparse_sweep import SparseSweep

MOST_TERMS = 100_000_000  # of 12 bytes, all of which stay


def scipy_sparse() -> Any:
    return optional("scipy.sparse", "A sparse matrix")


def rows_of(sweep: SparseSweep, identifiers: Indices, input_count: int) -> Any:
    matrix = scipy_sparse().csr_array(sweep.result(identifiers), (len(identifiers), input_count))
    matrix.sort_indices()
    return matrix


@cache
def interactions(shape: Shape) -> tuple[tuple[int, int], ...]:
    """The pairs of arguments in which a statement may have a second derivative."""
    stack: list[frozenset[int]] = []
    pairs, arguments = set[tuple[int, int]](), iter(range(shape.arguments))
    for token in shape.expression:
        if token not in ARITIES:
            stack.append(frozenset([next(arguments)] if token == "argument" else []))
            continue
        formulas, operands = operation_formulas()[token], stack[-ARITIES[token] :]
        del stack[-len(operands) :]
        for bend, (i, j) in zip(formulas.bends, ((0, 0), (0, 1), (1, 1)), strict=True):
            if bend != "0":
                pairs.update(product(operands[i], operands[j]))
        moving = (
            own for own, slope in zip(operands, formulas.partials, strict=False) if slope != "0"
        )
        stack.append(frozenset().union(*moving))
    return tuple(pairs)


def needed_by(tape: Tape, identifiers: Indices) -> list[Mask]:
    """For each chunk, the entries that those depend on."""
    needed = np.zeros(tape.identifier_count + 1, np.uint8)
    needed[identifiers] = True
    return [find_needed(view, needed, False) for view in reversed(tape.views)][::-1]


def interacting_values(tape: Tape, weights: Floats) -> Iterator[Indices]:
    """Two rows of identifiers."""
    needed = needed_by(tape, tape.flat_outputs.identifiers[weights != 0])
    for chunk, is_needed in zip(tape.chunks, needed, strict=True):
        widths, shapes = tape.widths.arguments[chunk.heads], tape.heads.shape[chunk.heads]
        starts = np.cumsum(widths, dtype=np.int64) - widths
        for shape in np.unique(shapes[is_needed]).tolist():
            pairs = np.array(interactions(tape.heads.shapes[shape]), np.int64).reshape(-1, 2).T
            places = pairs[:, :, None] + starts[is_needed & (shapes == shape)]
            yield chunk.arguments[places.reshape(2, -1)]


def hessian_pattern(tape: Tape, weights: Floats) -> Any:
    """None if finding it would cost more than a product with each unit vector."""
    if tape.has_calls or tape.is_long:
        return None
    tape, size = with_identifiers(tape, "linear"), tape.flat_inputs.size
    pairs = np.concatenate([np.empty((2, 0), np.uint32), *interacting_values(tape, weights)], 1)
    values, places = np.unique_inverse(pairs.ravel())
    sweep = SparseSweep(tape.identifier_count, tape.flat_inputs.identifiers)
    limit = min((8 + size // 4) * tape.sizes.arguments, MOST_TERMS)
    # Only what those values depend on: a running sum would make rows of every length.
    for view, is_needed in zip(tape.views, needed_by(tape, values), strict=True):
        if not sweep.sweep(
            view, np.zeros(len(view.chunk.arguments)), limit, is_needed.view(np.uint8)
        ):
            return None
    inputs = rows_of(sweep, values, size)
    inputs.data[:] = 1
    meeting = scipy_sparse().csr_array(
        (np.ones(pairs.shape[1]), places.reshape(2, -1)), (len(values),) * 2
    )
    half = (inputs.T @ (meeting @ inputs)).tocsr()
    pattern = (half + half.T).tocsr()
    pattern.sort_indices()
    return pattern
