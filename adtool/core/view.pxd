from libc.stdint cimport uint8_t, uint32_t

from .program cimport Code

cdef extern from "brief.h" nogil:
    ctypedef struct Brief:
        uint8_t arguments, is_statement, assigns, padding


cdef class HeadTable:
    cdef Code* codes
    cdef Brief* briefs
    cdef Py_ssize_t size
    cdef list programs


cdef struct Columns:
    const Code* codes  # by head
    const Brief* briefs
    const uint32_t* heads
    const uint32_t* arguments
    const double* numbers
    const uint32_t* results  # NULL where the results count up from first_result
    uint32_t first_result
    Py_ssize_t entry_count, argument_count, number_count, result_count


cdef class ChunkView:
    cdef Columns columns
    cdef HeadTable table
    cdef readonly object chunk


cdef inline uint32_t result_at(const Columns* columns, Py_ssize_t index) noexcept nogil:
    return columns.results[index] if columns.results else columns.first_result + index


cdef inline Py_ssize_t entries_to_run(const Columns* columns) noexcept nogil:
    """None, if a chunk only holds inputs and results that have identifiers of their own."""
    return columns.entry_count if (
        columns.argument_count or columns.number_count or columns.results
    ) else 0
