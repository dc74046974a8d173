"""Reads and writes a vector at identifiers. A row of the vector holds its directions.

Identifier 0 is never written, so it stays zero.
"""

from libc.stdint cimport uint32_t

import numpy as np


cdef int is_run(Py_ssize_t size, const uint32_t[::1] identifiers, Py_ssize_t count) except -1:
    """Whether they count up by one, as an array's mostly do. Raises unless they fit the vector."""
    cdef uint32_t largest = 0, breaks = 0, k
    for k in range(identifiers.shape[0]):
        largest = max(largest, identifiers[k])
        breaks |= identifiers[k] - k - identifiers[0]
    if largest >= size or count != identifiers.shape[0]:
        raise IndexError("the identifiers do not fit the vector")
    return count > 0 and breaks == 0 and identifiers[0] != 0


def gather(vector, const uint32_t[::1] identifiers, bint clear=False):
    """With `clear`, what has been read is then set to zero."""
    cdef Py_ssize_t count = identifiers.shape[0], k, direction
    if is_run(len(vector), identifiers, count):
        run = vector[identifiers[0]:identifiers[0] + count]
        result = run.copy()
        if clear:
            run.fill(0)
        return result
    result = np.empty((count, vector.shape[1]))
    cdef double[:, ::1] source = vector, rows = result
    with nogil:
        for k in range(count):
            for direction in range(rows.shape[1]):
                rows[k, direction] = source[identifiers[k], direction]
                if clear:
                    source[identifiers[k], direction] = 0
    return result


def scatter(
    double[:, ::1] vector, const uint32_t[::1] identifiers, const double[:, ::1] rows, bint add
):
    cdef Py_ssize_t count = rows.shape[0], width = vector.shape[1], k, direction
    if is_run(vector.shape[0], identifiers, count if rows.shape[1] == width else -1):
        count, width = 1, count * width
    cdef double* target
    cdef const double* row
    with nogil:
        for k in range(count if width else 0):
            if identifiers[k]:
                target, row = &vector[identifiers[k], 0], &rows[k, 0]
                for direction in range(width):
                    target[direction] = row[direction] + (target[direction] if add else -0.0)
