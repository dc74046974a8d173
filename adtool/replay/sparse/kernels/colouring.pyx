"""Greedy colouring of a pattern's columns, so that no row has two of one colour."""

from libc.stdint cimport int64_t

import numpy as np


def colour_columns(
    const int64_t[::1] row_starts,
    const int64_t[::1] columns,
    const int64_t[::1] column_starts,
    const int64_t[::1] rows,
):
    """The pattern comes by rows and by columns. An empty column gets -1."""
    cdef Py_ssize_t count = column_starts.shape[0] - 1, column, k, other
    result = np.full(count, -1, np.int64)
    cdef int64_t[::1] colours = result
    cdef int64_t[::1] taken_for = np.full(count + 2, -1, np.int64)  # by colour, plus 1
    cdef int64_t colour
    with nogil:
        for column in range(count):
            for k in range(column_starts[column], column_starts[column + 1]):
                for other in range(row_starts[rows[k]], row_starts[rows[k] + 1]):
                    taken_for[colours[columns[other]] + 1] = column
            colour = 0
            while taken_for[colour + 1] == column:
                colour += 1
            if column_starts[column] < column_starts[column + 1]:
                colours[column] = colour
    return result
