from ...core.view cimport Columns


cdef void push_chunk(Columns chunk, const double* partials, double* tangents) noexcept nogil
cdef void pull_chunk(Columns chunk, const double* partials, double* adjoints) noexcept nogil
