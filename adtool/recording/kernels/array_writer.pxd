cimport cython
from libc.stdint cimport uint32_t

from .region_watch cimport RegionWatch
from .writer cimport HeadKey, TapeWriter

# The elements of an operand or a result. Constants have no identifiers.
cdef struct Elements:
    const double* values
    uint32_t* identifiers
    Py_ssize_t step  # 0 for one number that all elements share
    Py_ssize_t size


@cython.final
cdef class Lane:
    cdef Elements elements
    cdef object values, identifiers, target


cdef int write_elements(
    TapeWriter writer,
    RegionWatch watch,
    HeadKey* key,
    int length,
    const Elements* leaves,
    const Elements* result,
    bint keeps_partials,
) except -1
