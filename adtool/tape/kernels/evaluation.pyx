"""Evaluates one chunk of a primal value tape: its values, its guards and its partials."""

from libc.stdint cimport uint64_t

from ...core.program cimport (
    GUARD, MAX_SLOTS, STATEMENT, Code, has_edge, is_same, load_leaves, run_edges, run_steps,
    with_edge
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
    cdef uint64_t unused = 0
    cdef uint64_t* found = &unused if edges is None else &edges[0]
    cdef double* room = &partials[0] if partials is not None and partials.shape[0] else NULL
    cdef Flip flip
    with nogil:
        flip = evaluate_chunk(view.columns, &values[0], room, check_guards, found)
    return None if flip.entry < 0 else (flip.entry, flip.recorded, flip.now)


cdef Flip evaluate_chunk(
    Columns chunk, double* values, double* partials, bint check_guards, uint64_t* edges
) noexcept nogil:
    cdef double[MAX_SLOTS] slots, weights
    cdef const Code* code
    cdef const double* numbers = chunk.numbers
    cdef Py_ssize_t entry, argument = 0, result = 0
    cdef double value
    for entry in range(entries_to_run(&chunk)):
        code = &chunk.codes[chunk.heads[entry]]
        if code.role == STATEMENT or (code.role == GUARD and check_guards):
            load_leaves(code, slots, values, chunk.arguments + argument, numbers)
            value = run_steps(code, slots)
            if code.has_tests and has_edge(code, slots):
                edges[0] = with_edge(edges[0], code, entry)
            if code.role == GUARD:
                if not is_same(value, numbers[code.numbers - 1]):
                    return Flip(entry, numbers[code.numbers - 1], value)
            else:
                values[result_at(&chunk, result)] = value
                if partials != NULL and code.arguments:
                    run_edges(code, slots, weights, partials + argument)
        argument += code.arguments
        numbers += code.numbers
        result += code.role != GUARD
    return Flip(-1, 0, 0)
