cimport cython
from libc.stdint cimport int32_t

from .wiring cimport Wirings

# Of a value, and of its adjoint. Tangents lie where the values do.
cdef struct Address:
    int32_t value, adjoint


@cython.final
cdef class Layout:
    cdef Wirings wirings
    cdef Address* addresses  # by identifier; 0 for a value that never leaves its trip
    cdef object memory
    cdef readonly Py_ssize_t value_count, adjoint_count, kept_begin
