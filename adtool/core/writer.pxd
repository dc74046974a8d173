from libc.stdint cimport uint8_t, uint32_t

from .program cimport MAX_SLOTS, Code

# What makes a head, laid out so that its bytes are its key.
cdef packed struct HeadKey:
    uint32_t site, new_calls
    uint8_t role
    uint8_t[MAX_SLOTS] postfix


cdef class TapeWriter:
    cdef uint32_t* heads
    cdef uint32_t* arguments
    cdef double* numbers
    cdef Py_ssize_t entry_count, argument_count, number_count
    cdef uint32_t first_result
    cdef readonly uint32_t identifier_count
    cdef readonly Py_ssize_t position
    cdef readonly list shapes, head_rows
    cdef dict shape_indices, head_indices
    cdef list programs, head_programs
    cdef object sink

    cdef Py_ssize_t intern(self, const HeadKey* key, int length) except -1
    cdef const Code* code_of(self, Py_ssize_t head) noexcept
    cdef Py_ssize_t append(
        self, Py_ssize_t head, const uint32_t* arguments, const double* numbers, int number_count
    ) except -1
    cpdef close_chunk(self)
