"""Finds the statements that sit exactly on a kink or an equality, where that matters."""

from libc.stdint cimport uint8_t, uint32_t

import numpy as np

from ...core.operations cimport (
    OP_cbrt, OP_equal, OP_greater_equal, OP_isnan, OP_less, OP_maximum, OP_minimum, OP_not_equal,
    OP_power, OP_sqrt, OP_where, OPERATION_TABLE, operation_is_at_kink, operation_partial
)
from ...core.program cimport (
    MAX_SLOTS, STATEMENT, Code, Step, compares, is_kinked, load_leaves, run_steps
)
from ...core.view cimport ChunkView, Columns, Cursor, past_the_end, step_back

cdef enum Sought:
    EQUALITIES
    KINKS
    CODIPACK  # where its derivative is not ours

SOUGHT = {"equalities": EQUALITIES, "kinks": KINKS, "codipack": CODIPACK}


cdef inline double partial_of(
    const Step* step, int operand, const double* slots, double r
) noexcept nogil:
    return operation_partial(
        3 * step.operation + operand, slots[step.a], slots[step.b], slots[step.c], r
    )


cdef inline bint orders(int operation) noexcept nogil:
    return OP_less <= operation <= OP_greater_equal and operation not in (OP_equal, OP_not_equal)


cdef bint is_special(
    const Code* code, const Step* step, const double* slots, double r, Sought sought
) noexcept nogil:
    cdef double a = slots[step.a]
    if sought == KINKS:
        return is_kinked(step, slots, r)
    if sought == EQUALITIES:
        return a == slots[step.b] and compares(step.operation)
    if step.operation == OP_power:
        return a < 0 and not code.arguments <= step.b < code.arguments + code.numbers
    if step.operation in (OP_sqrt, OP_cbrt):
        return a == 0 and not code.arguments <= step.a < code.arguments + code.numbers
    return step.operation in (OP_maximum, OP_minimum) and a == slots[step.b]


cdef bint ends(
    const Code* code, const Step* step, double r, const double* moved, double moved_r, Sought sought
) noexcept nogil:
    """Whether a special step is no longer so. An inequality must also have changed its outcome."""
    if orders(step.operation) and sought == EQUALITIES:
        return moved_r != r
    return not is_special(code, step, moved, moved_r, sought)


cdef bint passes_on(const Step* step, int operand, const double* slots, double r) noexcept nogil:
    """False where the result stays the same all around. A smooth function's zero slope is not."""
    cdef const char* bends = OPERATION_TABLE[step.operation].bends
    return (
        bends[0] != b"0" or bends[1] != b"0" or bends[2] != b"0" or bends[3] != 0
        or (OPERATION_TABLE[step.operation].is_condition and step.operation != OP_isnan)
        or (step.operation == OP_where and operand == 0)
        or partial_of(step, operand, slots, r) != 0
        or operation_is_at_kink(step.operation, slots[step.a], slots[step.b], r)
    )


cdef inline void load(
    const Code* code, const double* values, const uint32_t* arguments, const double* numbers,
    double* slots,
) noexcept nogil:
    load_leaves(code, slots, values, arguments, numbers)
    run_steps(code, slots)


def find_special(
    ChunkView view not None,
    const double[::1] values,
    const double[:, ::1] moved not None,
    uint8_t[::1] matters,
    Sought sought,
):
    """A mask over the entries. Takes the chunks last to first, and needs linear identifiers.

    `matters` begins with the outputs, and grows to all that they change with. A step counts if it
    ends in every row of `moved`: not `x == x.max()`, nor `x > 0`, which holds to one side.
    """
    cdef Columns chunk = view.columns
    cdef Cursor at = past_the_end(&chunk)
    cdef uint8_t[::1] found = np.zeros(chunk.entry_count, np.uint8)
    cdef double[MAX_SLOTS] slots, moved_slots
    cdef bint[MAX_SLOTS] is_live
    cdef const Code* code
    cdef const Step* step
    cdef int slot, first_step, operand, child, side
    with nogil:
        while step_back(&chunk, &at):
            code = at.code
            if code.role != STATEMENT or not code.arguments or not matters[at.result]:
                continue
            load(code, &values[0], at.arguments, at.numbers, slots)
            first_step = code.arguments + code.numbers
            for slot in range(first_step + code.step_count):
                is_live[slot] = slot == code.root
            for slot in reversed(range(first_step, first_step + code.step_count)):
                step = &code.steps[slot - first_step]
                if not is_live[slot]:
                    continue
                if is_special(code, step, slots, slots[slot], sought) and not found[at.entry]:
                    found[at.entry] = True
                    for side in range(moved.shape[0]):
                        load(code, &moved[side, 0], at.arguments, at.numbers, moved_slots)
                        if not ends(
                            code, step, slots[slot], moved_slots, moved_slots[slot], sought
                        ):
                            found[at.entry] = False
                for operand in range(OPERATION_TABLE[step.operation].arity):
                    if passes_on(step, operand, slots, slots[slot]):
                        child = step.a if operand == 0 else step.b if operand == 1 else step.c
                        is_live[child] = True
            for slot in range(code.arguments):
                matters[at.arguments[slot]] |= is_live[slot]
    return np.asarray(found).view(bool)


def compared_sides(ChunkView view not None, const double[::1] values, Py_ssize_t place):
    """The sides of the inequality that an entry ends in, else of its first, as in `isclose`."""
    cdef Columns chunk = view.columns
    cdef double[MAX_SLOTS] slots
    cdef Py_ssize_t entry
    if not 0 <= place < chunk.entry_count:
        raise IndexError("the chunk has no such entry")
    for entry in range(place):
        chunk.arguments += chunk.codes[chunk.heads[entry]].arguments
        chunk.numbers += chunk.codes[chunk.heads[entry]].numbers
    cdef const Code* code = &chunk.codes[chunk.heads[place]]
    cdef Step step
    load(code, &values[0], chunk.arguments, chunk.numbers, slots)
    for k in range(code.step_count):
        step = code.steps[(k + code.step_count - 1) % code.step_count]
        if orders(step.operation):
            return slots[step.a], slots[step.b]
    return None
