"""The checks that let the other kernels trust a chunk."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

from ...core.program cimport GUARD, INPUT, Code
from ...core.view cimport ChunkView, Columns, result_at

# What is known of an identifier. The caller marks those that the tape lists as inputs.
cdef enum:
    UNASSIGNED, LISTED_INPUT, ASSIGNED

INPUT_MARK = LISTED_INPUT
ASSIGNED_MARK = ASSIGNED


def count_heads(const uint32_t[::1] heads, int64_t[::1] counts):
    """Add each head's occurrences to `counts`. Returns whether all heads are within it."""
    cdef Py_ssize_t entry
    for entry in range(heads.shape[0]):
        if heads[entry] >= counts.shape[0]:
            return False
        counts[heads[entry]] += 1
    return True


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
