from libc.stdint cimport uint32_t

from .pending cimport Cell
from .recording cimport Recording

# The Python type that a real stands in for.
cdef enum Kind:
    FLOAT
    INTEGER
    BOOLEAN


cdef class Real:
    cdef Cell cell
    cdef readonly Recording recording  # None for a passive value
    cdef Kind kind

    cdef bint is_recorded(self) except -1
    cdef double observe(self) except? -1
    cdef object plain(self)


cdef Real new_real(Recording recording, double value, uint32_t identifier, Kind kind)
cdef object operate(int operation, a, b, c)
