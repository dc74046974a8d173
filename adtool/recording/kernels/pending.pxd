cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from ...core.program cimport MAX_ARGUMENTS, MAX_CONSTANTS, MAX_OPERATIONS, MAX_SLOTS
from .array_writer cimport Elements
from .callstack cimport Place
from .region_watch cimport RegionWatch
from .writer cimport HeadKey, TapeWriter

cdef enum:
    SETTLED = -1  # a Cell's node, once it has its identifier or is passive
    PLAIN = -2  # a Cell's node, for a plain number
    ON_LANES = 1  # the identifier of an array operand, whose elements have their own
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
    uint64_t size  # should all its pending operands fuse
    uint32_t identifier, site
    int depth, uses
    uint8_t operation, arity, done
    uint8_t on_lanes  # an array operation: its values are indices into the buffer's lanes
    uint8_t flags  # of its instruction


@cython.final
cdef class PendingBuffer:
    cdef Node* nodes
    cdef int* visits  # room for `force`
    cdef int count, capacity, offered
    cdef int shared_depth
    cdef bint keeps_partials
    cdef TapeWriter writer
    cdef TapeWriter twin  # it gets each entry of a Jacobian tape as a primal value tape has it
    cdef bint has_late_guards  # which the twin has missed
    cdef RegionWatch watch
    cdef list lanes
    cdef Py_ssize_t lane_elements
    # The statement being written.
    cdef HeadKey key
    cdef double[MAX_SLOTS] slots, results, weights

    cdef int grow(self) except -1
    cdef int split(self, Node* node) except -1
    cdef int flush(self, int lasting_depth) except -1
    cdef int offer_to_callee(self) except -1
    cdef int force(self, int index) except -1
    cdef int write(self, Node* node) except -1
    cdef int write_twin(
        self, int length, const uint32_t* arguments, const double* numbers
    ) except -1
    cdef int write_each(
        self, int length, const Elements* leaves, const Elements* result, int depth
    ) except -1
    cdef int write_lanes(self, Node* node) except -1
    cdef uint32_t count_new_calls(self, int depth) noexcept


# The rest runs once per operation, so it is inlined into the active scalar.
cdef inline uint64_t pack_size(uint64_t arguments, uint64_t constants, uint64_t steps) noexcept:
    """Three counts in one word, so that one addition sums them all."""
    return arguments | constants << 16 | steps << 32


cdef inline bint fits(uint64_t size) noexcept:
    size += pack_size(0x7FFF - MAX_ARGUMENTS, 0x7FFF - MAX_CONSTANTS, 0x7FFF - MAX_OPERATIONS)
    return size & pack_size(0x8000, 0x8000, 0x8000) == 0


cdef inline uint64_t take_operand(Node* nodes, Cell* operand, const Cell* cell, int depth) noexcept:
    """Returns the operand's size. One that is pending in another call is too large to fuse."""
    cdef int32_t index = cell.node
    operand.value, operand.identifier, operand.node = cell.value, cell.identifier, index
    if index < 0:
        return pack_size(0, 1, 0) if index == PLAIN else pack_size(1, 0, 0)
    nodes[index].uses += 1
    return nodes[index].size if nodes[index].depth == depth else pack_size(0, 0, MAX_OPERATIONS)


cdef inline int push(
    PendingBuffer buffer,
    const Place* place,
    int operation,
    const Cell* a,
    const Cell* b,
    const Cell* c,
    Cell* result,
) except -1:
    """Make `result` pending. Operands that the operation lacks are NULL."""
    if buffer.count == buffer.capacity:
        buffer.grow()
    cdef Node* nodes = buffer.nodes
    cdef Node* node = &nodes[buffer.count]
    cdef int depth = place.depth
    cdef uint64_t size = pack_size(0, 0, 1) + take_operand(nodes, &node.operands[0], a, depth)
    if b != NULL:
        size += take_operand(nodes, &node.operands[1], b, depth)
    if c != NULL:
        size += take_operand(nodes, &node.operands[2], c, depth)
    node.value, node.size = result.value, size
    node.site, node.depth, node.flags = place.site, depth, place.instruction.flags
    node.operation, node.arity = operation, 1 + (b != NULL) + (c != NULL)
    node.uses = node.done = node.on_lanes = 0
    if not fits(size):
        buffer.split(node)
    node.owner = result
    result.node = buffer.count
    buffer.count += 1
    return 0
