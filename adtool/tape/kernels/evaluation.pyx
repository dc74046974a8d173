"""Evaluates one chunk of a primal value tape: its values, its guards and its partials."""

from libc.math cimport isnan
from libc.stdint cimport uint64_t

from ...core.program cimport (
    GUARD, MAX_SLOTS, STATEMENT, Code, has_edge, run_edges, run_steps, with_edge
)
from ...core.view cimport ChunkView, Columns, entries_to_run, result_at


def evaluate(
    ChunkView view not None,
    double[::1] values,
    double[::1] partials,
    bint check_guards,
    uint64_t[::1] edges=None,
):
    """Write each statement's value, and its partials unless `partials` is None.

    Stops at the first guard that flips and returns its entry, recorded outcome and new outcome.
    The tests that are on their edge go into `edges[0]`.
    """
    cdef Columns chunk = view.columns
    cdef double[MAX_SLOTS] slots, weights
    cdef const Code* code
    cdef const double* numbers = chunk.numbers
    cdef Py_ssize_t entry, argument = 0, result = 0, flipped = -1, k
    cdef double value = 0, recorded = 0
    cdef bint linearize = partials is not None
    cdef uint64_t found = 0 if edges is None else edges[0]
    with nogil:
        for entry in range(entries_to_run(&chunk)):
            code = &chunk.codes[chunk.heads[entry]]
            if code.role == STATEMENT or (code.role == GUARD and check_guards):
                for k in range(code.arguments):
                    slots[k] = values[chunk.arguments[argument + k]]
                for k in range(code.numbers):
                    slots[code.arguments + k] = numbers[k]
                value = run_steps(code, slots)
                if code.has_tests and has_edge(code, slots):
                    found = with_edge(found, code, entry)
                if code.role == GUARD:
                    recorded = numbers[code.numbers - 1]
                    if value != recorded and not (isnan(value) and isnan(recorded)):
                        flipped = entry
                        break
                else:
                    values[result_at(&chunk, result)] = value
                    if linearize and code.arguments:
                        run_edges(code, slots, weights, &partials[argument])
            argument += code.arguments
            numbers += code.numbers
            result += code.role != GUARD
    if edges is not None:
        edges[0] = found
    return None if flipped < 0 else (flipped, recorded, value)
