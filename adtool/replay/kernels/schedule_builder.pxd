cimport cython
from libc.stdint cimport int64_t, uint32_t

from ...core.program cimport Code

# Statements of one shape that do not depend on each other, with consecutive results. A column of
# arguments is a count of runs, each a first identifier and a length; or 0 and all identifiers. A
# column of numbers has a flag among the indices: 1 for one that they share, 0 for one each.
cdef struct Block:
    const Code* code
    int64_t indices, numbers  # where its columns begin
    uint32_t first_result, level
    int count


@cython.final
cdef class Schedule:
    cdef Block* blocks
    cdef readonly Py_ssize_t block_count
    cdef uint32_t[::1] indices
    cdef double[::1] numbers
    cdef readonly object names
    cdef readonly bint holds_partials
    cdef object table
