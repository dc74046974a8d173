"""Gives a tape new identifiers: linear ones going forwards, reused ones going backwards."""

cimport cython
from libc.stdint cimport uint32_t

import numpy as np

from ...core.program cimport GUARD, INPUT, STATEMENT, Code
from ...core.view cimport ChunkView, Columns, Cursor, past_the_end, result_at, step_back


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
        cdef Cursor at = past_the_end(&chunk)
        cdef Py_ssize_t k
        with nogil:
            while step_back(&chunk, &at):
                if at.code.role != GUARD:
                    results[at.results_before] = self.name(at.result)
                # Inputs are set before a sweep starts, so nothing earlier may share theirs.
                # A low-level function's results are set together, and released together.
                if at.code.role == STATEMENT:
                    self.release(at.result)
                for k in range(at.code.arguments):
                    arguments[at.arguments - chunk.arguments + k] = self.name(at.arguments[k])
        return renamed
