"""Operations whose source statement has not ended, and how they fuse into tape statements.

A result that has died after a single use was a temporary, and becomes part of its user's
expression. Every other result is a statement. The nodes of deeper calls come later in the buffer.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.string cimport memcpy

from ...core.operations cimport ARGUMENT, CONSTANT, OP_add, OP_multiply, OPERATION_TABLE, PASSIVE
from ...core.program cimport GUARD, STATEMENT
from .array_writer cimport Lane, write_elements
from .callstack cimport IS_CALL, IS_LEFT_OPERAND
from .writer cimport RecentHead, commit, head_for, make_room, write_partials


cdef inline bint stands_alone(const Node* node) noexcept:
    return not node.done and (node.owner != NULL or node.uses != 1)


cdef inline bint is_idle_condition(const Node* node) noexcept:
    """Whether it is a comparison that was only printed, or not even that."""
    return node.owner == NULL and node.uses == 0 and OPERATION_TABLE[node.operation].is_condition


cdef inline bint is_waiting(const Node* node) noexcept:
    """Whether no callee can have it: a left operand, or the running total of sum()."""
    return node.uses == 0 and node.owner != NULL and (
        node.flags & IS_LEFT_OPERAND
        or (node.flags & IS_CALL and node.operation in (OP_add, OP_multiply))
    )


# Where the next of each part of a statement goes.
cdef struct Draft:
    uint8_t* token
    uint32_t* identifier
    double* argument
    double* number
    double* result


cdef inline Draft collect(Node* nodes, Node* node, Draft end) noexcept:
    """Append the node's expression to the draft, in postfix order."""
    cdef (Node*)[MAX_SLOTS] parents
    cdef int[MAX_SLOTS] next_operands
    cdef int depth = 0, k = 0
    cdef const Cell* operand
    cdef uint32_t identifier
    while True:
        while k < node.arity:
            operand = &node.operands[k]
            identifier = operand.identifier
            k += 1
            if operand.node >= 0:
                if not nodes[operand.node].done:
                    parents[depth], next_operands[depth] = node, k
                    node, k, depth = &nodes[operand.node], 0, depth + 1
                    continue
                identifier = nodes[operand.node].identifier
            if identifier:
                end.token[0] = ARGUMENT
                end.identifier[0], end.argument[0] = identifier, operand.value
                end.identifier += 1
                end.argument += 1
            else:
                end.token[0] = CONSTANT if operand.node == PLAIN else PASSIVE
                end.number[0] = operand.value
                end.number += 1
            end.token += 1
        end.token[0], end.result[0] = node.operation, node.value
        end.token += 1
        end.result += 1
        node.done = True
        if depth == 0:
            return end
        depth -= 1
        node, k = parents[depth], next_operands[depth]


cdef void* resized(void* memory, size_t size) except NULL:
    memory = PyMem_Realloc(memory, size)
    if memory == NULL:
        raise MemoryError
    return memory


@cython.final
cdef class PendingBuffer:
    def __init__(self, TapeWriter writer not None, bint keeps_partials):
        self.writer = writer
        self.keeps_partials = keeps_partials
        self.lanes = []

    def __dealloc__(self):
        PyMem_Free(self.nodes)
        PyMem_Free(self.visits)

    cdef int grow(self) except -1:
        cdef int capacity = 2 * self.capacity + 64
        self.nodes = <Node*>resized(self.nodes, capacity * sizeof(Node))
        self.visits = <int*>resized(self.visits, 4 * capacity * sizeof(int))
        self.capacity = capacity
        return 0

    cdef int split(self, Node* node) except -1:
        """Make statements of the node's operands from other calls, then of its largest ones."""
        cdef uint64_t size, largest_size
        cdef int k, index, largest = 0
        while True:
            node.size, largest_size = pack_size(0, 0, 1), 0
            for k in range(node.arity):
                index = node.operands[k].node
                if index >= 0 and self.nodes[index].depth != node.depth:
                    self.force(index)
                if index >= 0 and not self.nodes[index].done:
                    size = self.nodes[index].size
                else:
                    size = pack_size(index != PLAIN, index == PLAIN, 0)
                node.size += size
                if size > largest_size:
                    largest, largest_size = index, size
            if fits(node.size):
                return 0
            self.force(largest)

    cdef int flush(self, int lasting_depth) except -1:
        """Write the nodes deeper than `lasting_depth`, the innermost call's first."""
        cdef int begin, index, depth
        while self.count and self.nodes[self.count - 1].depth > lasting_depth:
            depth = self.nodes[self.count - 1].depth
            begin = 0 if self.nodes[0].depth == depth else self.count - 1
            while begin and self.nodes[begin - 1].depth == depth:
                begin -= 1
            for index in range(begin, self.count):
                if stands_alone(&self.nodes[index]):
                    self.write(&self.nodes[index])
            self.count = begin
        self.offered = min(self.offered, self.count)
        if self.lane_elements and not self.count:
            self.lanes, self.lane_elements = [], 0
        return 0

    cdef int offer_to_callee(self) except -1:
        """Write what a callee may have been given, so that its statements follow in one run."""
        cdef const Node* node
        cdef int index
        for index in range(self.offered, self.count):
            node = &self.nodes[index]
            if stands_alone(node) and not is_waiting(node):
                self.force(index)
        self.offered = self.count
        return 0

    cdef int force(self, int index) except -1:
        """Give a node its identifier now, after those below it that stand alone."""
        # With a stack of its own, since one statement may chain more nodes than C's has room for.
        # There ~k stands for a node k that is to be written once its operands are.
        cdef int k, visited, height = 1
        cdef Node* node
        self.visits[0] = index
        while height:
            height -= 1
            visited = self.visits[height]
            node = &self.nodes[visited if visited >= 0 else ~visited]
            if node.done:
                continue
            if visited < 0:
                self.write(node)
                continue
            if visited == index or stands_alone(node):
                self.visits[height], height = ~visited, height + 1
            for k in reversed(range(node.arity)):
                if node.operands[k].node >= 0:
                    self.visits[height], height = node.operands[k].node, height + 1
        return 0

    cdef int write(self, Node* node) except -1:
        """Write one entry. Those of its operands that stand alone must have been written."""
        if node.on_lanes:
            return self.write_lanes(node)
        cdef TapeWriter writer = self.writer
        make_room(writer)
        cdef uint32_t* arguments = writer.arguments + writer.argument_count
        cdef double* numbers = writer.numbers + writer.number_count
        cdef Draft end = Draft(
            &self.key.postfix[0], arguments, &self.slots[0], numbers, &self.results[0]
        )
        end = collect(self.nodes, node, end)
        cdef int k, length = end.token - self.key.postfix, count = end.number - numbers
        self.key.role = STATEMENT
        if node.operation == GUARD_NODE:
            self.key.role = GUARD
            numbers[count] = node.value
            length, count = length - 1, count + 1
        elif is_idle_condition(node):
            return 0
        self.key.site = node.site
        if self.twin is not None:
            self.write_twin(length, arguments, numbers)
        if self.keeps_partials and self.key.role == GUARD:
            self.has_late_guards |= self.twin is None
            return 0
        self.key.new_calls = self.count_new_calls(node.depth)
        cdef const RecentHead* head = head_for(writer, &self.key, length)
        if self.keeps_partials:
            for k in range(count):
                end.argument[k] = numbers[k]
            for k in range(head.code.step_count):
                end.argument[count + k] = self.results[k]
            write_partials(writer, head.code, self.slots, self.weights, node.site)
            count = head.code.arguments
        node.identifier = commit(writer, head, count)
        if node.owner != NULL:
            node.owner.identifier = node.identifier
            node.owner.node = SETTLED
        if self.watch is not None and node.identifier:
            if node.owner != NULL:
                self.watch.hold(node.identifier)
            self.watch.check(arguments, head.code.arguments, node.site)
        return 0

    cdef int write_twin(
        self, int length, const uint32_t* arguments, const double* numbers
    ) except -1:
        cdef TapeWriter twin = self.twin
        make_room(twin)
        self.key.new_calls = 0
        cdef const RecentHead* head = head_for(twin, &self.key, length)
        memcpy(twin.arguments + twin.argument_count, arguments, 4 * head.code.arguments)
        memcpy(twin.numbers + twin.number_count, numbers, 8 * head.code.numbers)
        commit(twin, head, head.code.numbers)
        return 0

    cdef int write_each(
        self, int length, const Elements* leaves, const Elements* result, int depth
    ) except -1:
        """Write the key's expression for each element."""
        cdef HeadKey copy
        if self.twin is not None:
            memcpy(&copy, &self.key, sizeof(HeadKey) - MAX_SLOTS + length)
            copy.new_calls = 0
            write_elements(self.twin, None, &copy, length, leaves, result, False)
        if self.keeps_partials and self.key.role == GUARD:
            self.has_late_guards |= self.twin is None
            return 0
        self.key.new_calls = self.count_new_calls(depth)
        return write_elements(
            self.writer, self.watch, &self.key, length, leaves, result, self.keeps_partials
        )

    cdef int write_lanes(self, Node* node) except -1:
        """Write an entry for each element."""
        cdef uint32_t[MAX_SLOTS] unused
        cdef Draft end = Draft(
            &self.key.postfix[0], &unused[0], &self.slots[0], &self.weights[0], &self.results[0]
        )
        end = collect(self.nodes, node, end)
        cdef Elements[MAX_ARGUMENTS] leaves
        cdef Lane result = self.lanes[<int>node.value]
        cdef bint is_guard = node.operation == GUARD_NODE
        cdef int k, length
        for k in range(end.argument - &self.slots[0]):
            leaves[k] = (<Lane>self.lanes[<int>self.slots[k]]).elements
        if is_guard or not is_idle_condition(node):
            self.key.role = GUARD if is_guard else STATEMENT
            self.key.site = node.site
            length = end.token - self.key.postfix - is_guard
            self.write_each(length, leaves, &result.elements, node.depth)
            if result.target is not None:
                result.target[...] = result.identifiers
        node.identifier = ON_LANES
        if node.owner != NULL:
            node.owner.identifier, node.owner.node = 0, SETTLED
        return 0

    cdef uint32_t count_new_calls(self, int depth) noexcept:
        """How many of an entry's innermost calls began after the entry before it."""
        cdef int new_calls = depth - min(self.shared_depth, depth)
        self.shared_depth = depth
        return new_calls
