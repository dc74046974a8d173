from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t

from .program cimport MAX_SLOTS
from .writer cimport HeadKey, TapeWriter

cdef enum:
    SETTLED = -1  # a Cell's node, once it has its identifier or is passive
    PLAIN = -2  # a Cell's node, for a plain number
    GUARD_NODE = 255  # a Node's operation

# A real as the recorder sees it.
cdef struct Cell:
    double value
    uint32_t identifier
    int32_t node

cdef struct Node:
    Cell[3] operands
    double value
    Cell* owner  # NULL once the real has died
    uint32_t identifier, site
    int depth
    uint16_t arguments, constants, operations  # its size, should all pending operands fuse
    uint8_t operation, arity, uses
    bint done, waiting


cdef class PendingBuffer:
    cdef Node* nodes
    cdef int count, capacity, offered
    cdef int shared_depth
    cdef bint keeps_partials
    cdef TapeWriter writer
    # The statement being written.
    cdef HeadKey key
    cdef uint32_t[MAX_SLOTS] identifiers
    cdef double[MAX_SLOTS] slots, numbers, results, weights
    cdef int length, argument_count, number_count, result_count

    cdef Node* push(
        self, int operation, int arity, const Cell* operands, double value, int depth
    ) except NULL
    cdef int measure(self, Node* node) noexcept
    cdef int flush(self, int lasting_depth) except -1
    cdef int offer_to_callee(self) except -1
    cdef int force(self, int index) except -1
    cdef int force_shared(self, const Node* node) except -1
    cdef int write(self, Node* node) except -1
    cdef void collect(self, Node* node) noexcept
    cdef uint32_t count_new_calls(self, int depth) noexcept
