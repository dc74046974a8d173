"""The tangent of a reverse sweep, which is a Hessian times a vector."""

from libc.stdint cimport uint32_t

from ...core.operations cimport OPERATION_TABLE, operation_partial, operation_partial_tangent, times
from ...core.program cimport GUARD, MAX_SLOTS, STATEMENT, Code, Edge, Step, run_steps
from ...core.view cimport ChunkView, Columns, result_at


cdef void run_tangents(const Code* code, const double* slots, double* tangents) noexcept nogil:
    """Fill the steps' tangents from those of the leaves."""
    cdef int slot = code.arguments + code.numbers, i, operand, source
    cdef const Step* step
    for i in range(code.step_count):
        step = &code.steps[i]
        tangents[slot + i] = 0
        for operand in range(OPERATION_TABLE[step.operation].arity):
            source = step.a if operand == 0 else step.b if operand == 1 else step.c
            if tangents[source] != 0:
                tangents[slot + i] += times(
                    tangents[source],
                    operation_partial(
                        3 * step.operation + operand,
                        slots[step.a], slots[step.b], slots[step.c], slots[slot + i],
                    ),
                )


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
    cdef const Edge* edge
    cdef Py_ssize_t entry, assigned = chunk.result_count, k
    cdef uint32_t result
    cdef double partial, change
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
            run_steps(code, slots)
            run_tangents(code, slots, changes)
            for k in range(code.edge_count):
                edge = &code.edges[k]
                partial = operation_partial(
                    edge.rule, slots[edge.a], slots[edge.b], slots[edge.c], slots[edge.result]
                )
                change = operation_partial_tangent(
                    edge.rule, slots[edge.a], slots[edge.b], slots[edge.result],
                    changes[edge.a], changes[edge.b],
                )
                weights[k + 1] = times(weights[edge.source], partial)
                weight_changes[k + 1] = (
                    times(weight_changes[edge.source], partial)
                    + times(weights[edge.source], change)
                )
            for k in range(code.arguments):
                adjoints[arguments[k]] += weights[code.argument_weights[k]]
                adjoint_tangents[arguments[k]] += weight_changes[code.argument_weights[k]]
