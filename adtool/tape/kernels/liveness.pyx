"""Which entries an output or a guard needs."""

from libc.stdint cimport uint8_t

import numpy as np

from ...core.program cimport GUARD, STATEMENT
from ...core.view cimport ChunkView, Columns, Cursor, past_the_end, step_back


def find_needed(ChunkView view not None, uint8_t[::1] needed, bint guards_count):
    """Whether each entry is needed. Chunks must come last to first.

    `needed` marks the identifiers that are read after the chunk, and then those before it.
    """
    cdef Columns chunk = view.columns
    mask = np.empty(chunk.entry_count, np.uint8)
    cdef uint8_t[::1] is_needed = mask
    cdef Cursor at = past_the_end(&chunk)
    cdef Py_ssize_t k
    with nogil:
        while step_back(&chunk, &at):
            is_needed[at.entry] = guards_count if at.code.role == GUARD else needed[at.result]
            if at.code.role == STATEMENT:
                needed[at.result] = False
            if is_needed[at.entry]:
                for k in range(at.code.arguments):
                    needed[at.arguments[k]] = True
    return mask.view(bool)
