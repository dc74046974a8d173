"""Greedy vertex elimination: a row is substituted into its readers if that adds no bytes."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport fabs, isfinite
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

import numpy as np

from ...core.operations cimport times
from ...core.program cimport MAX_ARGUMENTS

# With no row longer than a statement either, this bounds the work for one row by a constant.
cdef enum:
    MAX_READERS = 64

cdef packed struct Term:
    uint32_t argument
    double partial

cdef struct Row:
    Term* terms
    int count
    int capacity  # 0 while its terms are in the shared block


@cython.final
cdef class Eliminator:
    """`pinned` marks the rows that are read from outside. Dead rows and repeated arguments go."""

    cdef Row* rows
    cdef Term* block
    cdef Py_ssize_t row_count
    cdef const uint8_t[::1] pinned
    cdef uint8_t[::1] changed
    cdef uint8_t[::1] place  # of each argument in the row at hand, plus 1
    cdef int64_t[::1] reader_offsets
    cdef uint32_t[::1] readers

    def __init__(
        self,
        const int64_t[::1] offsets,
        const uint32_t[::1] arguments,
        const double[::1] partials,
        const uint8_t[::1] pinned,
    ):
        self.row_count, self.pinned = pinned.shape[0], pinned
        self.changed, self.place = np.zeros((2, self.row_count), np.uint8)
        self.reader_offsets = np.empty(self.row_count + 2, np.int64)
        self.readers = np.empty(arguments.shape[0] + self.row_count, np.uint32)
        self.rows = <Row*>calloc(self.row_count + 1, sizeof(Row))
        self.block = <Term*>malloc((arguments.shape[0] + 1) * sizeof(Term))
        if self.rows == NULL or self.block == NULL:
            raise MemoryError
        cdef uint8_t[::1] needed = np.array(pinned)
        cdef Py_ssize_t index, k
        cdef Row* row
        with nogil:
            for index in reversed(range(self.row_count)):
                if needed[index]:
                    row = &self.rows[index]
                    row.terms = self.block + offsets[index]
                    for k in range(offsets[index], offsets[index + 1]):
                        needed[arguments[k]] = True
                        self.add_term(row, arguments[k], partials[k])
                    self.mark(row, False)
                    self.changed[index] = row.count < offsets[index + 1] - offsets[index]

    def __dealloc__(self):
        cdef Py_ssize_t index
        for index in range(self.row_count if self.rows else 0):
            if self.rows[index].capacity:
                free(self.rows[index].terms)
        free(self.rows)
        free(self.block)

    cdef inline void mark(self, const Row* row, bint on) noexcept nogil:
        cdef int k
        for k in range(row.count):
            self.place[row.terms[k].argument] = k + 1 if on else 0

    cdef inline void add_term(self, Row* row, uint32_t argument, double partial) noexcept nogil:
        """The row must be marked, and have room."""
        if self.place[argument]:
            row.terms[self.place[argument] - 1].partial += partial
        else:
            row.terms[row.count] = Term(argument, partial)
            row.count += 1
            self.place[argument] = row.count

    cdef void list_readers(self) noexcept nogil:
        cdef Py_ssize_t index, k
        cdef int64_t* ends = &self.reader_offsets[1]
        self.reader_offsets[:] = 0
        for index in range(self.row_count):
            for k in range(self.rows[index].count):
                ends[self.rows[index].terms[k].argument + 1] += 1
        for index in range(self.row_count):
            ends[index + 1] += ends[index]
        for index in range(self.row_count):
            for k in range(self.rows[index].count):
                self.readers[ends[self.rows[index].terms[k].argument]] = index
                ends[self.rows[index].terms[k].argument] += 1

    cdef bint pays(self, uint32_t index, int64_t begin, int64_t end) noexcept nogil:
        """Whether the marked row adds no more terms to its readers than it takes with it, and
        no product leaves the range in which the order of a sweep does not matter."""
        cdef const Row* row = &self.rows[index]
        cdef const Row* reader
        cdef int allowance = row.count + (end - begin), added, k
        cdef int64_t position
        cdef double factor = 0, product
        for position in range(begin, end):
            reader = &self.rows[self.readers[position]]
            added = row.count
            for k in range(reader.count):
                added -= self.place[reader.terms[k].argument] != 0
                if reader.terms[k].argument == index:
                    factor = reader.terms[k].partial
            allowance -= added
            if allowance < 0 or reader.count - 1 + added > MAX_ARGUMENTS:
                return False
            for k in range(row.count if factor != 0 else 0):
                product = fabs(factor * row.terms[k].partial)
                if row.terms[k].partial != 0 and not (isfinite(product) and product >= DBL_MIN):
                    return False
        return True

    cdef int substitute(self, uint32_t index, uint32_t reader_index) except -1 nogil:
        cdef const Row* row = &self.rows[index]
        cdef Row* reader = &self.rows[reader_index]
        cdef int k = 0, room = reader.count - 1 + row.count
        cdef Term* terms
        while reader.terms[k].argument != index:
            k += 1
        cdef double factor = reader.terms[k].partial
        reader.count -= 1
        reader.terms[k] = reader.terms[reader.count]
        if room > max(reader.capacity, reader.count + 1):
            terms = <Term*>malloc(2 * room * sizeof(Term))
            if terms == NULL:
                with gil:
                    raise MemoryError
            memcpy(terms, reader.terms, reader.count * sizeof(Term))
            if reader.capacity:
                free(reader.terms)
            reader.terms, reader.capacity = terms, 2 * room
        self.mark(reader, True)
        for k in range(row.count):
            self.add_term(reader, row.terms[k].argument, times(factor, row.terms[k].partial))
        self.mark(reader, False)
        self.changed[reader_index] = True
        return 0

    def run_pass(self):
        """Try each row once, first to last. Returns how many went, and how many are left.

        A substitution only gives earlier rows new readers, so the lists hold for the whole pass.
        """
        cdef Py_ssize_t index, eliminated = 0, left = 0
        cdef int64_t begin, end, position
        cdef bint pays
        cdef Row* row
        with nogil:
            self.list_readers()
            for index in range(self.row_count):
                row = &self.rows[index]
                begin, end = self.reader_offsets[index], self.reader_offsets[index + 1]
                left += row.count != 0
                if row.count == 0 or self.pinned[index] or end - begin > MAX_READERS:
                    continue
                self.mark(row, True)
                pays = self.pays(index, begin, end)
                self.mark(row, False)
                if pays:
                    for position in range(begin, end):
                        self.substitute(index, self.readers[position])
                    if row.capacity:
                        free(row.terms)
                    row.count = row.capacity = 0
                    eliminated += 1
        return eliminated, left - eliminated

    def result(self):
        """Each row's number of arguments; the arguments; the partials; whether it has changed."""
        cdef int64_t[::1] counts = np.empty(self.row_count, np.int64)
        cdef Py_ssize_t index, k, total = 0
        for index in range(self.row_count):
            counts[index] = self.rows[index].count
            total += counts[index]
        cdef uint32_t[::1] arguments = np.empty(total, np.uint32)
        cdef double[::1] partials = np.empty(total)
        total = 0
        for index in range(self.row_count):
            for k in range(counts[index]):
                arguments[total] = self.rows[index].terms[k].argument
                partials[total] = self.rows[index].terms[k].partial
                total += 1
        changed = np.asarray(self.changed).view(bool)
        return np.asarray(counts), np.asarray(arguments), np.asarray(partials), changed
