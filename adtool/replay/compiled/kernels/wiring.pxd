cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

from .loop_finder cimport FEW_TRIPS, Loop, LoopFinder


@cython.final
cdef class Wiring:
    cdef readonly int index
    cdef readonly tuple shapes, sources, squares
    cdef readonly Py_ssize_t trips
    cdef readonly bint is_scattered
    cdef int width, number_count, result_count, operand_count, stash_count
    cdef int32_t[::1] slots
    cdef uint8_t[::1] is_kept, is_square


@cython.final
cdef class Wirings:
    cdef LoopFinder finder
    cdef const double[::1] numbers
    cdef const uint8_t[:, ::1] exponents
    cdef int32_t[::1] key
    cdef dict known
    cdef list of_loops

    cdef Wiring of(self, const Loop* loop)


cdef inline bint goes_singly(const Loop* loop, Wiring wiring) noexcept:
    """Whether each trip is a piece, which needs no kernel of the loop's own."""
    return loop.trips < FEW_TRIPS or wiring.is_scattered
