from libc.math cimport isinf, isnan

from .operations cimport OPERATION_TABLE, operation_is_at_kink, operation_partial
from .program cimport Code, Edge

# The conventions that can decide a statement's partials.
cdef enum Convention:
    AT_KINK = 1
    ZERO_TIMES_INFINITY = 2
    ZERO_TIMES_NAN = 4


cdef inline int examine(
    const Code* code, const double* slots, const double* weights
) noexcept nogil:
    """Which conventions decided, given the slots and the weights that `run_edges` left."""
    cdef const Edge* edge
    cdef double weight, partial
    cdef int found = 0, i, operation
    for i in range(code.edge_count):
        edge = &code.edges[i]
        operation, weight = edge.rule // 3, weights[edge.source]
        partial = operation_partial(
            edge.rule, slots[edge.a], slots[edge.b], slots[edge.c], slots[edge.result]
        )
        if (weight == 0 and isinf(partial)) or (partial == 0 and isinf(weight)):
            found |= <int>ZERO_TIMES_INFINITY
        if (weight == 0 and isnan(partial)) or (partial == 0 and isnan(weight)):
            found |= <int>ZERO_TIMES_NAN
        if (weight != 0 or OPERATION_TABLE[operation].is_condition) and operation_is_at_kink(
            operation, slots[edge.a], slots[edge.b], slots[edge.result]
        ):
            found |= <int>AT_KINK
    return found
