cimport cython

from ...core.program cimport MAX_SLOTS, Code

cdef enum:
    BLOCK = 128  # elements: few enough for a statement's slots to stay in the first cache


@cython.final
cdef class BlockEvaluator:
    cdef (const double*)[MAX_SLOTS] slots
    cdef (const double*)[MAX_SLOTS] weights
    cdef bint[BLOCK] on_edge
    cdef double* scratch
    cdef object memory

    cdef double* room(self, int slot) noexcept nogil
    cdef void fill(self, int slot, double value, int count) noexcept nogil
    cdef void run_steps(self, const Code* code, int count, double* result) noexcept nogil
    cdef void read_chains(self, const Code* code, int slot, int count, double* out) noexcept nogil
    cdef bint find_edges(self, const Code* code, int count) noexcept nogil
    cdef void run_edges(self, const Code* code, int count) noexcept nogil
    cdef void add(self, int count, const double* a, const double* b, double* sums) noexcept nogil
