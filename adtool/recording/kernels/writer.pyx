"""Appends entries to the open chunk, and finds their heads."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport UINT32_MAX

import numpy as np

from ...core.program import CONVENTIONS
from ...errors import RecordingError

from ...core.program cimport Program, examine

cnp.import_array()


@cython.final
cdef class Slab:
    """Room for one column of several chunks: large enough for NumPy to ask for huge pages."""

    def __init__(self, dtype, Py_ssize_t most_per_chunk):
        self.free, self.most_per_chunk = np.empty(most_per_chunk, dtype), most_per_chunk

    cdef void* room(self) except NULL:
        if len(self.free) < self.most_per_chunk:
            self.free = np.empty(8 * CHUNK_VALUES, self.free.dtype)
        return cnp.PyArray_DATA(self.free)

    cdef object take(self, Py_ssize_t count, bint in_place):
        column = self.free[:count]
        if not in_place:
            return column.copy()
        self.free = self.free[count:]
        return column


@cython.final
cdef class TapeWriter:
    """Hands each full chunk to `sink(heads, arguments, numbers, results)`.

    `find_head(role, postfix, site, new_calls)` gives a new head's index and its program.
    """

    def __init__(self, sink, find_head):
        self.find_head, self.head_indices = find_head, {}
        self.slabs = (
            Slab(np.uint32, CHUNK_ENTRIES), Slab(np.uint32, CHUNK_VALUES),
            Slab(np.float64, CHUNK_VALUES),
        )
        self.restart(sink)

    def restart(self, sink):
        """Begin another tape, with the same table of heads."""
        self.sink, self.notes = sink, {}
        self.identifier_count = self.position = self.chunks_are_transient = 0
        self.open_chunk()

    cdef int open_chunk(self) except -1:
        self.heads = <uint32_t*>(<Slab>self.slabs[0]).room()
        self.arguments = <uint32_t*>(<Slab>self.slabs[1]).room()
        self.numbers = <double*>(<Slab>self.slabs[2]).room()
        self.entry_count = self.argument_count = self.number_count = 0
        self.first_result = self.identifier_count + 1
        return 0

    cdef int look_up(self, const HeadKey* key, int length, RecentHead* recent) except -1:
        cdef bytes whole = (<const char*>key)[:length]
        known = self.head_indices.get(whole)
        if known is None:
            postfix = whole[KEY_PREFIX + 1:]
            head, program = self.find_head(key.role, postfix, key.site, key.new_calls)
            known = self.head_indices[whole] = (whole, head, <Program?>program)
        whole, head, program = known
        recent[0] = RecentHead(whole, length, head, &(<Program>program).code)
        return 0

    def note(self, str kind, uint32_t site):
        self.notes[kind, site] = self.notes.get((kind, site), 0) + 1

    cdef int note_conventions(
        self, const Code* code, const double* slots, const double* weights, uint32_t site
    ) except -1:
        cdef int found = examine(code, slots, weights)
        for kind, flag in CONVENTIONS.items() if found else ():
            if found & flag:
                self.note(kind, site)
        return 0

    cpdef close_chunk(self):
        if self.identifier_count > UINT32_MAX - 2 * CHUNK_ENTRIES:
            raise RecordingError(
                "The recording has used up its 4.29 billion identifiers. Record it in parts."
            )
        if self.entry_count:
            counts = (self.entry_count, self.argument_count, self.number_count)
            # A small chunk, or one that will soon go, must not hold on to a whole slab.
            in_place = is_full(self) and not self.chunks_are_transient
            columns = [(<Slab>slab).take(n, in_place) for slab, n in zip(self.slabs, counts)]
            results = range(self.first_result, self.identifier_count + 1)
            self.open_chunk()
            self.sink(*columns, results)
