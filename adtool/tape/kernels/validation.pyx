"""The checks that let the other kernels trust a chunk."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

from ...core.program cimport GUARD, INPUT, Code
from ...core.view cimport ChunkView, Columns, result_at

# What is known of an identifier. The caller marks those that the tape lists as inputs.
cdef enum:
    UNASSIGNED, LISTED_INPUT, ASSIGNED

INPUT_MARK = LISTED_INPUT
ASSIGNED_MARK = ASSIGNED


def count_heads(const uint32_t[::1] heads, int64_t[::1] counts, int64_t weight=1):
    """Add each head's occurrences to `counts`."""
    cdef Py_ssize_t entry
    for entry in range(heads.shape[0]):
        if heads[entry] >= counts.shape[0]:
            raise IndexError("an entry has no head")
        counts[heads[entry]] += weight


def sum_widths(
    const uint32_t[::1] heads,
    const uint32_t[::1] arguments,
    const uint32_t[::1] numbers,
    const uint32_t[::1] results,
):
    cdef Py_ssize_t entry, size = min(arguments.shape[0], numbers.shape[0], results.shape[0])
    cdef int64_t argument_count = 0, number_count = 0, result_count = 0
    for entry in range(heads.shape[0]):
        if heads[entry] >= size:
            raise IndexError("an entry has no head")
        argument_count += arguments[heads[entry]]
        number_count += numbers[heads[entry]]
        result_count += results[heads[entry]]
    return argument_count, number_count, result_count


def check_linear(ChunkView view not None, const uint32_t[::1] inputs):
    """As `check_identifiers`, for results that count up. `inputs` are the chunk's, in order."""
    cdef Columns chunk = view.columns
    cdef const Code* code
    cdef Py_ssize_t entry, met = 0, k
    cdef uint32_t assigned = chunk.first_result - 1
    for entry in range(chunk.entry_count):
        code = &chunk.codes[chunk.heads[entry]]
        for k in range(code.arguments):
            if <uint32_t>(chunk.arguments[k] - 1) >= assigned:
                return f"identifier {chunk.arguments[k]} is read before it is assigned"
        chunk.arguments += code.arguments
        assigned += code.role != GUARD
        if code.role == INPUT:
            if met == inputs.shape[0] or inputs[met] != assigned:
                return f"identifier {assigned} does not agree with the list of inputs"
            met += 1
    return "an input has no entry" if met < inputs.shape[0] else None


def check_identifiers(ChunkView view not None, uint8_t[::1] states):
    """Describe the first misuse of an identifier, if any. The columns' lengths must be right."""
    cdef Columns chunk = view.columns
    cdef const Code* code
    cdef Py_ssize_t entry, argument = 0, result = 0, size = states.shape[0], k
    cdef uint32_t identifier
    for entry in range(chunk.entry_count):
        code = &chunk.codes[chunk.heads[entry]]
        for k in range(argument, argument + code.arguments):
            identifier = chunk.arguments[k]
            if identifier >= size or states[identifier] != ASSIGNED:
                return f"identifier {identifier} is read before it is assigned"
        argument += code.arguments
        if code.role != GUARD:
            identifier = result_at(&chunk, result)
            result += 1
            if not 0 < identifier < size:
                return f"identifier {identifier} is out of range"
            if (code.role == INPUT) != (states[identifier] == LISTED_INPUT):
                return f"identifier {identifier} does not agree with the list of inputs"
            states[identifier] = ASSIGNED
    return None
