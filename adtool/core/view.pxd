from libc.stdint cimport uint32_t

from .program cimport Code


cdef class HeadTable:
    cdef Code* codes
    cdef Py_ssize_t size
    cdef list programs


cdef struct Columns:
    const Code* codes  # by head
    const uint32_t* heads
    const uint32_t* arguments
    const double* numbers
    const uint32_t* results  # NULL where the results count up from first_result
    uint32_t first_result
    Py_ssize_t entry_count, argument_count, number_count, result_count


cdef class ChunkView:
    cdef Columns columns
    cdef HeadTable table
    cdef object chunk


cdef inline uint32_t result_at(const Columns* columns, Py_ssize_t index) noexcept nogil:
    return columns.results[index] if columns.results else columns.first_result + index
