cimport cython

from ...core.program cimport MAX_SLOTS, Code

cdef enum:
    BLOCK = 128  # elements: few enough for a statement's slots to stay in the first cache


@cython.final
cdef class BlockEvaluator:
    cdef (const double*)[MAX_SLOTS] slots
    cdef (const double*)[MAX_SLOTS] weights
    cdef double* scratch
    cdef object memory

    cdef double* room(self, int slot) noexcept nogil
    cdef void fill(self, int slot, double value, int count) noexcept nogil
    cdef void run_steps(self, const Code* code, int count, double* result) noexcept nogil
    cdef void add_chains(self, const Code* code, int slot, int count, double* sums) noexcept nogil
    cdef void run_edges(self, const Code* code, int count) noexcept nogil
    cdef void add(self, int count, const double* a, const double* b, double* sums) noexcept nogil
