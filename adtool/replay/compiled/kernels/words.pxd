cimport cython
from libc.stdint cimport int32_t


@cython.final
cdef class Words:
    cdef int32_t* data
    cdef Py_ssize_t size, capacity

    cdef int32_t* extend(self, Py_ssize_t count) except NULL
