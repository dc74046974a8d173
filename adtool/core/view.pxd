from libc.stdint cimport uint8_t, uint32_t

from .program cimport GUARD, Code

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


# An entry of a chunk, on the way from the last to the first.
cdef struct Cursor:
    Py_ssize_t entry, results_before
    const Code* code
    const uint32_t* arguments
    const double* numbers  # of a primal value tape; a Jacobian tape has one for each argument
    uint32_t result  # 0 for a guard


cdef inline Cursor past_the_end(const Columns* columns) noexcept nogil:
    return Cursor(
        columns.entry_count, columns.result_count, NULL,
        columns.arguments + columns.argument_count, columns.numbers + columns.number_count, 0,
    )


cdef inline bint step_back(const Columns* columns, Cursor* at) noexcept nogil:
    """False if there is no earlier entry."""
    if at.entry == 0:
        return False
    at.entry -= 1
    at.code = &columns.codes[columns.heads[at.entry]]
    at.arguments -= at.code.arguments
    at.numbers -= at.code.numbers
    at.results_before -= at.code.role != GUARD
    at.result = 0 if at.code.role == GUARD else result_at(columns, at.results_before)
    return True
