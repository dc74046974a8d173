cimport cython
from libc.stdint cimport uint32_t

from .region_watch cimport RegionWatch
from .writer cimport HeadKey, TapeWriter


@cython.final
cdef class Lane:
    cdef readonly object values, identifiers
    cdef object target
    cdef const double* value_data
    cdef uint32_t* identifier_data
    cdef Py_ssize_t size


cdef int write_elements(
    TapeWriter writer,
    RegionWatch watch,
    HeadKey* key,
    int length,
    list leaves,
    Lane result,
    bint keeps_partials,
) except -1
