"""Gives a tape new identifiers: linear ones going forwards, reused ones going backwards."""

cimport cython
from libc.stdint cimport uint32_t

import numpy as np

from ...core.program cimport GUARD, INPUT, STATEMENT, Code
from ...core.view cimport ChunkView, Columns, result_at


def count_up(ChunkView view not None, uint32_t[::1] names, uint32_t first):
    """Number the chunk's results from `first`, noting them in `names`. Returns its arguments."""
    cdef Columns chunk = view.columns
    renamed = np.empty(chunk.argument_count, np.uint32)
    cdef uint32_t[::1] arguments = renamed
    cdef const Code* code
    cdef Py_ssize_t entry, argument = 0, result = 0, k
    with nogil:
        for entry in range(chunk.entry_count):
            code = &chunk.codes[chunk.heads[entry]]
            for k in range(argument, argument + code.arguments):
                arguments[k] = names[chunk.arguments[k]]
            argument += code.arguments
            if code.role != GUARD:
                names[result_at(&chunk, result)] = first + result
                result += 1
    return renamed


def input_results(ChunkView view not None):
    cdef Columns chunk = view.columns
    found = np.empty(chunk.result_count, np.uint32)
    cdef uint32_t[::1] inputs = found
    cdef Py_ssize_t entry, result = 0, count = 0
    with nogil:
        for entry in range(chunk.entry_count):
            if chunk.codes[chunk.heads[entry]].role == INPUT:
                inputs[count] = result_at(&chunk, result)
                count += 1
            result += chunk.briefs[chunk.heads[entry]].assigns
    return found[:count].copy()


@cython.final
cdef class Recycler:
    """Seen backwards, a value takes an identifier at its last use and frees it where it is
    assigned. So no more identifiers are handed out than values are alive at once."""

    cdef uint32_t[::1] names  # by old identifier; 0 while its value is not alive
    cdef uint32_t[::1] free
    cdef Py_ssize_t free_count
    cdef readonly uint32_t count

    def enter(self, uint32_t[::1] names not None):
        """Go on with an earlier stretch. `names` has those of its values that live on."""
        free = np.empty(self.count + names.shape[0], np.uint32)
        if self.free_count:
            free[:self.free_count] = self.free[:self.free_count]
        self.names, self.free = names, free

    cdef inline uint32_t name(self, uint32_t old) noexcept nogil:
        if self.names[old] == 0:
            if self.free_count:
                self.free_count -= 1
                self.names[old] = self.free[self.free_count]
            else:
                self.count += 1
                self.names[old] = self.count
        return self.names[old]

    cdef inline void release(self, uint32_t old) noexcept nogil:
        if self.names[old]:
            self.free[self.free_count] = self.names[old]
            self.free_count += 1
            self.names[old] = 0

    def assign(self, const uint32_t[::1] identifiers):
        """The new names of identifiers that are assigned together at this place."""
        renamed = self.read(identifiers)
        cdef Py_ssize_t k
        for k in range(identifiers.shape[0]):
            self.release(identifiers[k])
        return renamed

    def read(self, const uint32_t[::1] identifiers):
        """The new names of identifiers that are read at this place. Zero stays zero."""
        renamed = np.zeros(identifiers.shape[0], np.uint32)
        cdef uint32_t[::1] names = renamed
        cdef Py_ssize_t k
        for k in range(identifiers.shape[0]):
            if identifiers[k]:
                names[k] = self.name(identifiers[k])
        return renamed

    def rename(self, ChunkView view not None):
        """The chunk's new arguments and results. Chunks must come last to first."""
        cdef Columns chunk = view.columns
        renamed = np.empty(chunk.argument_count, np.uint32), np.empty(chunk.result_count, np.uint32)
        cdef uint32_t[::1] arguments = renamed[0], results = renamed[1]
        cdef const Code* code
        cdef Py_ssize_t entry, argument = chunk.argument_count, result = chunk.result_count, k
        cdef uint32_t old
        with nogil:
            for entry in reversed(range(chunk.entry_count)):
                code = &chunk.codes[chunk.heads[entry]]
                if code.role != GUARD:
                    result -= 1
                    old = result_at(&chunk, result)
                    results[result] = self.name(old)
                    # Inputs are set before a sweep starts, so nothing earlier may share theirs.
                    # A low-level function's results are set together, and released together.
                    if code.role == STATEMENT:
                        self.release(old)
                argument -= code.arguments
                for k in range(argument, argument + code.arguments):
                    arguments[k] = self.name(chunk.arguments[k])
        return renamed
