"""Which entries an output or a guard needs."""

from libc.stdint cimport uint8_t, uint32_t

import numpy as np

from ...core.program cimport GUARD, STATEMENT, Code
from ...core.view cimport ChunkView, Columns, result_at


def find_needed(ChunkView view not None, uint8_t[::1] needed, bint guards_count):
    """Whether each entry is needed. Chunks must come last to first.

    `needed` marks the identifiers that are read after the chunk, and then those before it.
    """
    cdef Columns chunk = view.columns
    mask = np.empty(chunk.entry_count, np.uint8)
    cdef uint8_t[::1] is_needed = mask
    cdef const Code* code
    cdef Py_ssize_t entry, argument = chunk.argument_count, result = chunk.result_count, k
    cdef uint32_t identifier
    with nogil:
        for entry in reversed(range(chunk.entry_count)):
            code = &chunk.codes[chunk.heads[entry]]
            argument -= code.arguments
            if code.role == GUARD:
                is_needed[entry] = guards_count
            else:
                result -= 1
                identifier = result_at(&chunk, result)
                is_needed[entry] = needed[identifier]
                if code.role == STATEMENT:
                    needed[identifier] = False
            if is_needed[entry]:
                for k in range(argument, argument + code.arguments):
                    needed[chunk.arguments[k]] = True
    return mask.view(bool)
