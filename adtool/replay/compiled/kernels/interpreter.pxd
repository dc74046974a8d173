from libc.stdint cimport int32_t, int64_t

from ....core.program cimport Code

cdef extern from "memory.h" nogil:
    ctypedef struct Memory:
        double* values
        double* tangents
        double* adjoints
        double* changes
        const double* constants
        const int32_t* lists
        int64_t flipped, kinks, edges, digest

cdef enum Mode:
    EVALUATE, INSPECT, FORWARD, REVERSE, SECOND_ORDER


cdef void interpret(
    const Code* code, const int32_t* record, int32_t pieces, Memory* memory, Mode mode
) noexcept nogil
