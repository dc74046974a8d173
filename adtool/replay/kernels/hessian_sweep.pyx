"""The tangent of a reverse sweep, which is a Hessian times a vector."""

from ...core.program cimport MAX_SLOTS, STATEMENT, Code, run_edges_twice
from ...core.view cimport ChunkView, Columns, Cursor, past_the_end, step_back


def reverse(
    ChunkView view not None,
    const double[::1] values,
    const double[::1] tangents,
    double[::1] adjoints,
    double[::1] adjoint_tangents,
):
    """Of a primal value tape with linear identifiers, after its forward sweep."""
    cdef Columns chunk = view.columns
    cdef Cursor at = past_the_end(&chunk)
    cdef double[MAX_SLOTS] slots, changes, weights, weight_changes
    cdef const Code* code
    cdef Py_ssize_t k
    with nogil:
        while step_back(&chunk, &at):
            code = at.code
            if code.role != STATEMENT:
                continue
            weights[0], weight_changes[0] = adjoints[at.result], adjoint_tangents[at.result]
            if weights[0] == 0 and weight_changes[0] == 0:
                continue
            adjoints[at.result] = adjoint_tangents[at.result] = 0
            for k in range(code.arguments):
                slots[k], changes[k] = values[at.arguments[k]], tangents[at.arguments[k]]
            for k in range(code.numbers):
                slots[code.arguments + k], changes[code.arguments + k] = at.numbers[k], 0
            run_edges_twice(code, slots, changes, weights, weight_changes)
            for k in range(code.arguments):
                adjoints[at.arguments[k]] += weights[code.argument_weights[k]]
                adjoint_tangents[at.arguments[k]] += weight_changes[code.argument_weights[k]]
