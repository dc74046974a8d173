"""Sorts a column by head and then by operand, which turns a loop's operands into runs."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

import numpy as np

ctypedef fused Word:
    uint32_t
    uint64_t


@cython.final
cdef class Groups:
    """A chunk's entries by head. A column must have the length that `widths` give it.

    Identifiers are also replaced by their differences, modulo 2**32.
    """

    cdef const uint32_t[::1] heads
    cdef uint32_t[::1] counts
    cdef Py_ssize_t[::1] present

    def __init__(self, const uint32_t[::1] heads, Py_ssize_t head_count):
        cdef uint32_t[::1] counts = np.zeros(head_count, np.uint32)
        cdef Py_ssize_t entry
        for entry in range(heads.shape[0]):
            if heads[entry] >= head_count:
                raise IndexError("an entry has no head")
            counts[heads[entry]] += 1
        self.heads, self.counts = heads, counts
        self.present = np.flatnonzero(np.asarray(counts) != 0)

    cdef Py_ssize_t[::1] starts(self, const uint32_t[::1] widths, Py_ssize_t length):
        cdef Py_ssize_t[::1] starts = np.empty(self.counts.shape[0], np.intp)
        cdef Py_ssize_t k, head, total = 0
        if widths.shape[0] != starts.shape[0]:
            raise ValueError("the widths are those of other heads")
        for k in range(self.present.shape[0]):
            head = self.present[k]
            starts[head] = total
            total += <Py_ssize_t>self.counts[head] * widths[head]
        if total != length:
            raise ValueError("a column does not match its entries")
        return starts

    def encode(self, const uint32_t[::1] widths, const Word[::1] column):
        cdef Py_ssize_t[::1] places = self.starts(widths, column.shape[0])
        result = np.empty(column.shape[0], np.uint32 if Word is uint32_t else np.uint64)
        cdef Word[::1] grouped = result
        cdef Py_ssize_t entry, head, done = 0, k, place, count, width
        cdef Word previous = 0
        with nogil:
            for entry in range(self.heads.shape[0]):
                head = self.heads[entry]
                place, count, width = places[head], self.counts[head], widths[head]
                for k in range(width):
                    grouped[place + k * count] = column[done + k]
                places[head] += 1
                done += width
            for k in range(done if Word is uint32_t else 0):
                previous, grouped[k] = grouped[k], grouped[k] - previous
        return result

    def decode(self, const uint32_t[::1] widths, const Word[::1] grouped):
        cdef Py_ssize_t[::1] places = self.starts(widths, grouped.shape[0])
        result = np.empty(grouped.shape[0], np.uint32 if Word is uint32_t else np.uint64)
        cdef Word[::1] column = result
        cdef Py_ssize_t entry, head, done = 0, k, place, count, width
        if Word is uint32_t:
            grouped = running_sums(grouped)
        with nogil:
            for entry in range(self.heads.shape[0]):
                head = self.heads[entry]
                place, count, width = places[head], self.counts[head], widths[head]
                for k in range(width):
                    column[done + k] = grouped[place + k * count]
                places[head] += 1
                done += width
        return result


cdef uint32_t[::1] running_sums(const uint32_t[::1] differences):
    cdef uint32_t[::1] sums = np.empty(differences.shape[0], np.uint32)
    cdef uint32_t total = 0
    cdef Py_ssize_t k
    with nogil:
        for k in range(differences.shape[0]):
            total += differences[k]
            sums[k] = total
    return sums
