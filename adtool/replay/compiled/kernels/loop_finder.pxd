cimport cython
from libc.stdint cimport int32_t, uint32_t

from .words cimport Words

cdef enum:
    FEW_TRIPS = 8  # a loop with fewer is not worth a kernel of its own

# `trips` times the `period` entries from `entry` on. A call is a loop with no period.
cdef struct Loop:
    int32_t entry, argument, number, result  # where it begins in each column
    int32_t period, trips, is_parallel

# What an entry takes from the columns. `weight` measures its code, and is 0 if it has none.
cdef struct Kind:
    int32_t shape, arguments, numbers, results, weight


@cython.final
cdef class LoopFinder:
    cdef const uint32_t[::1] keys, arguments
    cdef const Kind* kinds
    cdef object kind_table
    cdef Words loops
    cdef Loop at

    cdef Loop extent(self, Py_ssize_t entry, Py_ssize_t count) noexcept
    cdef int add(self, int period, int trips, bint is_parallel) except -1
    cdef int add_singly(self, Py_ssize_t count) except -1
    cdef Py_ssize_t repeats(self, Py_ssize_t period, Py_ssize_t end) noexcept
    cdef int best_period(self, Py_ssize_t end) noexcept
    cdef int best_phase(self, int period) noexcept
    cdef int wired_alike(self, int period, int trips) noexcept
    cdef int add_run(self, int period, int trips) except -1
