cimport cython
from libc.stdint cimport uint8_t, uint32_t

cdef enum:
    HOLDERS = 0x7F  # how many reals have the identifier; at this many, it is held for good
    SEALED = 0x80  # made in a region that has not declared it an output


@cython.final
cdef class RegionWatch:
    cdef uint8_t* states
    cdef Py_ssize_t size
    cdef object array, complain
    cdef public list declared

    cpdef reserve(self, Py_ssize_t identifier)
    cdef int check(self, const uint32_t* arguments, Py_ssize_t count, uint32_t site) except -1
    cdef int hold(self, uint32_t identifier) except -1


cdef inline void let_go(RegionWatch watch, uint32_t identifier) noexcept:
    if identifier < watch.size and 0 < watch.states[identifier] & HOLDERS < HOLDERS:
        watch.states[identifier] -= 1
