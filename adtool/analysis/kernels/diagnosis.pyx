"""What `check` needs to know of each entry."""

from libc.math cimport INFINITY, fabs, fmax, fmin, rint
from libc.stdint cimport uint8_t, uint32_t

import numpy as np

from ...core.operations cimport OP_ceil, OP_floor, OP_greater_equal, OP_less, OP_rint, OP_trunc
from ...core.program cimport GUARD, MAX_SLOTS, STATEMENT, Code, Step, examine, run_edges, run_steps
from ...core.view cimport ChunkView, Columns, Cursor, past_the_end, result_at, step_back


cdef double margin_of(const Code* code, const double* slots) noexcept nogil:
    """How near its comparisons and roundings are to another outcome, relative to at least 1."""
    cdef const Step* step
    cdef double margin = INFINITY, a, b
    cdef int i
    for i in range(code.step_count):
        step = &code.steps[i]
        a = slots[step.a]
        if OP_less <= step.operation <= OP_greater_equal:
            b = slots[step.b]
        elif step.operation in (OP_floor, OP_ceil, OP_trunc):
            b = rint(a) if a * a >= 0.25 or step.operation != OP_trunc else 1 if a > 0 else -1
        elif step.operation == OP_rint:
            b = rint(a - 0.5) + 0.5
        else:
            continue
        margin = fmin(margin, fabs(a - b) / fmax(fmax(fabs(a), fabs(b)), 1))
    return margin


def examine_chunk(ChunkView view not None, const double[::1] values, float[::1] margins):
    """Each statement's conventions, and each guard's margin. The identifiers must be linear.

    `margins` carries those of stored conditions, by identifier, to the guards that read them.
    """
    cdef Columns chunk = view.columns
    result = np.zeros(chunk.entry_count, np.uint8), np.full(chunk.entry_count, np.inf)
    cdef uint8_t[::1] conventions = result[0]
    cdef double[::1] guard_margins = result[1]
    cdef double[MAX_SLOTS] slots, weights, partials
    cdef const Code* code
    cdef const double* numbers = chunk.numbers
    cdef const uint32_t* arguments = chunk.arguments
    cdef Py_ssize_t entry, assigned = 0, k
    cdef double margin
    with nogil:
        for entry in range(chunk.entry_count):
            code = &chunk.codes[chunk.heads[entry]]
            if code.arguments:
                for k in range(code.arguments):
                    slots[k] = values[arguments[k]]
                for k in range(code.numbers):
                    slots[code.arguments + k] = numbers[k]
                run_steps(code, slots)
                run_edges(code, slots, weights, partials)
                margin = margin_of(code, slots)
                # Without a slope, it only passes on what its arguments decided.
                for k in range(code.arguments):
                    if partials[k] == 0 or code.step_count == 0:
                        margin = fmin(margin, margins[arguments[k]])
                if code.role == STATEMENT:
                    conventions[entry] = examine(code, slots, weights)
                    if not any_slope(partials, code.arguments):
                        margins[result_at(&chunk, assigned)] = margin
                else:
                    guard_margins[entry] = margin
            arguments += code.arguments
            numbers += code.numbers
            assigned += code.role != GUARD
    return result


cdef inline bint any_slope(const double* partials, int count) noexcept nogil:
    cdef int k
    for k in range(count):
        if partials[k] != 0:
            return True
    return False


def trace_back(
    ChunkView view not None, const uint8_t[::1] eligible, uint32_t[::1] readers, bint any_way
):
    """Give each eligible identifier a reader that leads on to an output.

    Takes a linear Jacobian tape's chunks last to first. Unless `any_way` will do, an argument with
    a zero partial counts only if its statement has no eligible argument with another.
    """
    cdef Columns chunk = view.columns
    cdef Cursor at = past_the_end(&chunk)
    cdef const double* partials
    cdef Py_ssize_t k
    cdef bint has_slope
    with nogil:
        while step_back(&chunk, &at):
            if readers[at.result] == 0:
                continue
            partials, has_slope = chunk.numbers + (at.arguments - chunk.arguments), False
            for k in range(0 if any_way else at.code.arguments):
                has_slope |= eligible[at.arguments[k]] != 0 and partials[k] != 0
            for k in range(at.code.arguments):
                if eligible[at.arguments[k]] and (partials[k] != 0 or not has_slope):
                    if readers[at.arguments[k]] == 0:
                        readers[at.arguments[k]] = at.result


def follow(const uint32_t[::1] readers, uint32_t start):
    """The identifiers from `start` to the output that it leads to, which is its own reader."""
    cdef uint32_t[::1] path = np.empty(readers.shape[0], np.uint32)
    cdef Py_ssize_t length = 1
    path[0] = start
    while readers[path[length - 1]] > path[length - 1]:
        path[length] = readers[path[length - 1]]
        length += 1
    return np.array(path[:length])
