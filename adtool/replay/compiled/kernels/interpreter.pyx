"""Stands in for the kernel of a statement that runs too seldom to be worth compiling."""

from libc.math cimport isnan

from ....core.operations cimport times
from ....core.program cimport (
    GUARD, MAX_SLOTS, has_edge, is_kinked, run_edges, run_edges_twice, run_steps, with_edge
)

MODES = {
    "evaluate": EVALUATE,
    "inspect": INSPECT,
    "forward": FORWARD,
    "reverse": REVERSE,
    "second_order": SECOND_ORDER,
}


cdef void evaluate(
    const Code* code, double* slots, const int32_t* result, Memory* memory, bint finds_kinks
) noexcept nogil:
    cdef int first_step = code.arguments + code.numbers, k
    cdef double value = run_steps(code, slots), recorded = slots[first_step - 1]
    if code.has_tests and has_edge(code, slots):
        memory.edges |= with_edge(0, code, 0) >> 32
        memory.digest += (result - 1)[0] + 1
    if code.role == GUARD:
        memory.flipped |= value != recorded and not (isnan(value) and isnan(recorded))
        return
    memory.values[result[0]] = value
    for k in range(code.step_count if finds_kinks else 0):
        memory.kinks |= is_kinked(&code.steps[k], slots, slots[first_step + k])


cdef void sweep(
    const Code* code, double* slots, const int32_t* operands, const int32_t* result,
    Memory* memory, Mode mode,
) noexcept nogil:
    cdef double[MAX_SLOTS] weights, changes, tangents
    cdef double* partials = slots + code.arguments if code.steps == NULL else &changes[0]
    cdef double total = 0
    cdef int k
    if mode == SECOND_ORDER:
        for k in range(code.arguments + code.numbers):
            tangents[k] = memory.tangents[operands[2 * k]] if k < code.arguments else 0
        weights[0], changes[0] = memory.adjoints[result[1]], memory.changes[result[1]]
        memory.adjoints[result[1]] = memory.changes[result[1]] = 0
        run_edges_twice(code, slots, tangents, weights, changes)
        for k in range(code.arguments):
            memory.adjoints[operands[2 * k + 1]] += weights[code.argument_weights[k]]
            memory.changes[operands[2 * k + 1]] += changes[code.argument_weights[k]]
        return
    if code.steps:
        run_steps(code, slots)
        run_edges(code, slots, weights, partials)
    if mode == FORWARD:
        for k in range(code.arguments):
            total += times(partials[k], memory.tangents[operands[2 * k]])
        memory.tangents[result[0]] = total
    else:
        total, memory.adjoints[result[1]] = memory.adjoints[result[1]], 0
        for k in range(code.arguments):
            memory.adjoints[operands[2 * k + 1]] += times(partials[k], total)


cdef void interpret(
    const Code* code, const int32_t* record, int32_t pieces, Memory* memory, Mode mode
) noexcept nogil:
    """Without an expression, its numbers are its partials."""
    cdef double[MAX_SLOTS] slots
    cdef int numbers = code.numbers if code.steps else code.arguments, piece, k
    cdef int fields = 1 + 2 * code.arguments + numbers, length = fields + 2 * (code.role != GUARD)
    cdef const int32_t* at
    for piece in range(0 if code.role == GUARD and mode > INSPECT else pieces):
        at = record + length * <Py_ssize_t>(pieces - 1 - piece if mode >= REVERSE else piece)
        for k in range(code.arguments):
            slots[k] = memory.values[at[1 + 2 * k]]
        for k in range(numbers):
            slots[code.arguments + k] = memory.constants[at[1 + 2 * code.arguments + k]]
        if mode <= INSPECT:
            evaluate(code, slots, at + fields, memory, mode == INSPECT)
        else:
            sweep(code, slots, at + 1, at + fields, memory, mode)
