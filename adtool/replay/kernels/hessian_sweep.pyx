"""The tangent of a reverse sweep, which is a Hessian times a vector."""

from libc.stdint cimport uint32_t

from ...core.program cimport GUARD, MAX_SLOTS, STATEMENT, Code, run_edges_twice
from ...core.view cimport ChunkView, Columns, result_at


def reverse(
    ChunkView view not None,
    const double[::1] values,
    const double[::1] tangents,
    double[::1] adjoints,
    double[::1] adjoint_tangents,
):
    """Of a primal value tape with linear identifiers, after its forward sweep."""
    cdef Columns chunk = view.columns
    cdef const uint32_t* arguments = chunk.arguments + chunk.argument_count
    cdef const double* numbers = chunk.numbers + chunk.number_count
    cdef double[MAX_SLOTS] slots, changes, weights, weight_changes
    cdef const Code* code
    cdef Py_ssize_t entry, assigned = chunk.result_count, k
    cdef uint32_t result
    with nogil:
        for entry in reversed(range(chunk.entry_count)):
            code = &chunk.codes[chunk.heads[entry]]
            arguments -= code.arguments
            numbers -= code.numbers
            assigned -= code.role != GUARD
            if code.role != STATEMENT:
                continue
            result = result_at(&chunk, assigned)
            weights[0], weight_changes[0] = adjoints[result], adjoint_tangents[result]
            if weights[0] == 0 and weight_changes[0] == 0:
                continue
            adjoints[result] = adjoint_tangents[result] = 0
            for k in range(code.arguments):
                slots[k], changes[k] = values[arguments[k]], tangents[arguments[k]]
            for k in range(code.numbers):
                slots[code.arguments + k], changes[code.arguments + k] = numbers[k], 0
            run_edges_twice(code, slots, changes, weights, weight_changes)
            for k in range(code.arguments):
                adjoints[arguments[k]] += weights[code.argument_weights[k]]
                adjoint_tangents[arguments[k]] += weight_changes[code.argument_weights[k]]
