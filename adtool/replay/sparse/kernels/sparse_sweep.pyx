"""A forward sweep in which each tangent is a sparse row over all the inputs."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.stdlib cimport calloc, free, realloc

import numpy as np

from ....core.operations cimport times
from ....core.view cimport Brief, ChunkView, Columns, result_at

cdef packed struct Term:
    uint32_t column
    double value

cdef struct Row:
    Term* terms
    int32_t count, capacity


@cython.final
cdef class SparseSweep:
    """With reused identifiers, the rows that are alive stay in the cache. `work` counts terms."""

    cdef Row* rows
    cdef Py_ssize_t row_count
    cdef Row draft
    cdef uint32_t[::1] place  # of each column in the draft, if the draft has it there
    cdef readonly int64_t work

    def __init__(self, Py_ssize_t identifier_count, const uint32_t[::1] inputs):
        self.rows = <Row*>calloc(identifier_count + 1, sizeof(Row))
        if self.rows == NULL:
            raise MemoryError
        self.row_count = identifier_count + 1
        self.place = np.zeros(inputs.shape[0] + 1, np.uint32)
        cdef Py_ssize_t k
        for k in range(inputs.shape[0]):
            reserve(&self.rows[inputs[k]], 1)
            self.rows[inputs[k]].terms[0] = Term(k, 1)
            self.rows[inputs[k]].count = 1

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.row_count):
            free(self.rows[k].terms)
        free(self.rows)
        free(self.draft.terms)

    def sweep(
        self,
        ChunkView view not None,
        const double[::1] partials,
        int64_t limit,
        const uint8_t[::1] wanted=None,
    ):
        """Of the entries that are `wanted`, or of all. False once the work has passed `limit`."""
        cdef bint wants_all = wanted is None
        cdef Columns chunk = view.columns
        cdef Py_ssize_t entry, argument = 0, assigned = 0, k
        cdef Brief head
        cdef Row* target
        with nogil:
            for entry in range(chunk.entry_count):
                head = chunk.briefs[chunk.heads[entry]]
                if self.work > limit:
                    break
                if head.is_statement and (wants_all or wanted[entry]):
                    self.draft.count = 0
                    for k in range(argument, argument + head.arguments):
                        self.add(&self.rows[chunk.arguments[k]], partials[k])
                    target = &self.rows[result_at(&chunk, assigned)]
                    target[0], self.draft = self.draft, target[0]
                argument += head.arguments
                assigned += head.assigns
        return self.work <= limit

    cdef inline int add(self, const Row* row, double factor) except -1 nogil:
        if self.draft.count + row.count > self.draft.capacity:
            reserve(&self.draft, 2 * (self.draft.count + row.count))
        cdef Term* terms = self.draft.terms
        cdef uint32_t* place = &self.place[0]
        cdef uint32_t count = self.draft.count, column, at
        cdef Py_ssize_t k
        cdef double value
        for k in range(row.count):
            column, value = row.terms[k].column, times(factor, row.terms[k].value)
            at = place[column]
            if at < count and terms[at].column == column:
                terms[at].value += value
            else:
                place[column], terms[count] = count, Term(column, value)
                count += 1
        self.draft.count = count
        self.work += row.count
        return 0

    def result(self, const uint32_t[::1] outputs):
        """The values, the columns and the offsets of the outputs' rows."""
        cdef int64_t[::1] offsets = np.zeros(outputs.shape[0] + 1, np.int64)
        cdef Py_ssize_t index, k
        for index in range(outputs.shape[0]):
            offsets[index + 1] = offsets[index] + self.rows[outputs[index]].count
        cdef double[::1] values = np.empty(offsets[outputs.shape[0]])
        cdef int64_t[::1] columns = np.empty(values.shape[0], np.int64)
        for index in range(outputs.shape[0]):
            for k in range(offsets[index + 1] - offsets[index]):
                values[offsets[index] + k] = self.rows[outputs[index]].terms[k].value
                columns[offsets[index] + k] = self.rows[outputs[index]].terms[k].column
        return np.asarray(values), np.asarray(columns), np.asarray(offsets)


cdef int reserve(Row* row, int32_t capacity) except -1 nogil:
    cdef Term* terms = <Term*>realloc(row.terms, capacity * sizeof(Term))
    if terms == NULL:
        with gil:
            raise MemoryError
    row.terms, row.capacity = terms, capacity
    return 0
