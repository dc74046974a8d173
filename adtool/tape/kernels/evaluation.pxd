from libc.stdint cimport uint64_t

from ...core.view cimport Columns

cdef struct Flip:
    Py_ssize_t entry  # -1 if no guard has flipped
    double recorded, now


cdef Flip evaluate_chunk(
    Columns chunk, double* values, double* partials, bint check_guards, uint64_t* edges
) noexcept nogil
