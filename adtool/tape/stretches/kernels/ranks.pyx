"""A set of identifiers, and each one's rank in it. Its memory follows the set, not the tape."""

cimport cython
from libc.stdint cimport uint32_t

import numpy as np

cdef extern from *:
    int count_bits "__builtin_popcount"(unsigned int) nogil

cdef enum:
    BLOCK = 16

# Of 32 consecutive identifiers, since those that a stretch reads mostly lie side by side.
cdef struct Bucket:
    uint32_t key, members, first_rank


cdef inline Py_ssize_t next_below(
    const uint32_t* identifiers, Py_ssize_t k, Py_ssize_t count, uint32_t limit
) noexcept nogil:
    """Few are, so it skips them in blocks, with a loop that vectorises."""
    cdef uint32_t below
    cdef Py_ssize_t i
    while k + BLOCK <= count:
        below = 0
        for i in range(BLOCK):
            below |= identifiers[k + i] < limit
        if below:
            break
        k += BLOCK
    while k < count and identifiers[k] >= limit:
        k += 1
    return k


@cython.final
cdef class Ranks:
    """A hash table of the identifiers between 0 and `limit`. Add all, then `close`, then rename."""

    cdef object table
    cdef Bucket* buckets
    cdef uint32_t limit, used, bits

    def __init__(self, uint32_t limit):
        self.limit, self.bits = limit, 5
        self.table = np.zeros((0, 3), np.uint32)
        self.grow()

    cdef inline Bucket* find(self, uint32_t key) noexcept nogil:
        cdef uint32_t at = <uint32_t>(key * 0x9E3779B1U) >> (32 - self.bits)
        while self.buckets[at].members and self.buckets[at].key != key:
            at = (at + 1) & ((1U << self.bits) - 1)
        return &self.buckets[at]

    cdef int grow(self) except -1:
        cdef uint32_t[:, ::1] old = self.table[self.table[:, 1] != 0]
        self.table = np.zeros((4 << self.bits, 3), np.uint32)
        self.buckets, self.bits = <Bucket*><size_t>self.table.ctypes.data, self.bits + 2
        cdef Py_ssize_t k
        for k in range(old.shape[0]):
            self.find(old[k, 0])[0] = Bucket(old[k, 0], old[k, 1], 0)
        return 0

    def add(self, const uint32_t[::1] identifiers):
        cdef Py_ssize_t count = identifiers.shape[0], k = 0
        cdef Bucket* bucket
        with nogil:
            while k < count:
                if identifiers[k] >= self.limit:
                    k = next_below(&identifiers[0], k, count, self.limit)
                    continue
                if identifiers[k]:
                    bucket = self.find(identifiers[k] >> 5)
                    self.used += not bucket.members
                    bucket.key = identifiers[k] >> 5
                    bucket.members |= 1U << (identifiers[k] & 31)
                    if self.used >> (self.bits - 1):
                        with gil:
                            self.grow()
                k += 1

    def close(self):
        """Returns the members in order. Their ranks count from 1."""
        rows = np.flatnonzero(self.table[:, 1])
        rows = rows[np.argsort(self.table[rows, 0])]
        keys, members = self.table[rows, 0], self.table[rows, 1]
        counts = np.bitwise_count(members)
        self.table[rows, 2] = 1 + np.cumsum(counts) - counts
        bits = np.flatnonzero(np.unpackbits(members.view(np.uint8), bitorder="little"))
        return (32 * keys[bits >> 5] + (bits & 31)).astype(np.uint32)

    def rename(self, const uint32_t[::1] identifiers, uint32_t shift=0):
        """Members become their ranks. Those from `limit` on lose `shift`, and 0 stays."""
        result = np.subtract(identifiers, np.uint32(shift))
        cdef uint32_t[::1] renamed = result
        cdef Py_ssize_t count = identifiers.shape[0], k = 0
        cdef const Bucket* bucket
        cdef uint32_t old, lower
        with nogil:
            while k < count:
                old = identifiers[k]
                if old >= self.limit:
                    k = next_below(&identifiers[0], k, count, self.limit)
                    continue
                bucket = self.find(old >> 5)
                lower = bucket.members & ((1U << (old & 31)) - 1)
                renamed[k] = bucket.first_rank + count_bits(lower) if old else 0
                k += 1
        return result
