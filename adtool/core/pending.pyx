"""Operations whose source statement has not ended, and how they fuse into tape statements.

A result that has died after a single use was a temporary, and becomes part of its user's
expression. Every other result is a statement. The nodes of deeper calls come later in the buffer.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.string cimport memcpy

from .operations cimport ARGUMENT, CONSTANT, OPERATION_TABLE, PASSIVE
from .program cimport (
    GUARD, MAX_ARGUMENTS, MAX_CONSTANTS, MAX_OPERATIONS, STATEMENT, Code, run_edges
)


cdef inline bint stands_alone(const Node* node) noexcept:
    return not node.done and (node.owner != NULL or node.uses != 1)


@cython.final
cdef class PendingBuffer:
    def __init__(self, TapeWriter writer not None, bint keeps_partials):
        self.writer = writer
        self.keeps_partials = keeps_partials

    def __dealloc__(self):
        PyMem_Free(self.nodes)

    cdef Node* push(
        self, int operation, int arity, const Cell* operands, double value, int depth
    ) except NULL:
        """Append a node. The caller gives it its site and its owner."""
        cdef Node* node
        cdef Node* source
        cdef int k, largest
        if self.count == self.capacity:
            node = <Node*>PyMem_Realloc(self.nodes, (2 * self.capacity + 64) * sizeof(Node))
            if node == NULL:
                raise MemoryError
            self.nodes = node
            self.capacity = 2 * self.capacity + 64
        node = &self.nodes[self.count]
        node.operation, node.arity, node.value, node.depth = operation, arity, value, depth
        node.owner = NULL
        node.identifier = node.uses = node.done = node.waiting = 0
        for k in range(arity):
            node.operands[k] = operands[k]
            if operands[k].node >= 0:
                source = &self.nodes[operands[k].node]
                source.uses += source.uses < 2
                if source.depth != depth:
                    self.force(operands[k].node)
        while True:
            largest = self.measure(node)
            if (
                node.arguments <= MAX_ARGUMENTS
                and node.constants <= MAX_CONSTANTS
                and node.operations <= MAX_OPERATIONS
            ):
                break
            self.force(largest)
        self.count += 1
        return node

    cdef int measure(self, Node* node) noexcept:
        """Set the node's size, and return its largest pending operand."""
        cdef const Node* source
        cdef int k, index, largest = -1
        node.arguments = node.constants = 0
        node.operations = 1
        for k in range(node.arity):
            index = node.operands[k].node
            if index == PLAIN:
                node.constants += 1
            elif index == SETTLED or self.nodes[index].done:
                node.arguments += 1
            else:
                source = &self.nodes[index]
                node.arguments += source.arguments
                node.constants += source.constants
                node.operations += source.operations
                if largest < 0 or source.operations > self.nodes[largest].operations:
                    largest = index
        return largest

    cdef int flush(self, int lasting_depth) except -1:
        """Write the nodes deeper than `lasting_depth`, the innermost call's first."""
        cdef int begin, index, depth
        while self.count and self.nodes[self.count - 1].depth > lasting_depth:
            depth = self.nodes[self.count - 1].depth
            begin = self.count - 1
            while begin and self.nodes[begin - 1].depth == depth:
                begin -= 1
            for index in range(begin, self.count):
                if stands_alone(&self.nodes[index]):
                    self.write(&self.nodes[index])
            self.count = begin
        self.offered = min(self.offered, self.count)
        return 0

    cdef int offer_to_callee(self) except -1:
        """Write what a callee may have been given, so that its statements follow in one run."""
        cdef const Node* node
        cdef int index
        for index in range(self.offered, self.count):
            node = &self.nodes[index]
            if stands_alone(node) and not (node.waiting and node.uses == 0):
                self.force(index)
        self.offered = self.count
        return 0

    cdef int force(self, int index) except -1:
        """Give a node its identifier now."""
        if not self.nodes[index].done:
            self.force_shared(&self.nodes[index])
            self.write(&self.nodes[index])
        return 0

    cdef int force_shared(self, const Node* node) except -1:
        cdef int k, index
        for k in range(node.arity):
            index = node.operands[k].node
            if index >= 0 and not self.nodes[index].done:
                if stands_alone(&self.nodes[index]):
                    self.force(index)
                else:
                    self.force_shared(&self.nodes[index])
        return 0

    cdef int write(self, Node* node) except -1:
        """Write one entry. Those of its operands that stand alone must have been written."""
        cdef const Code* code
        cdef const double* numbers = self.numbers
        cdef bint is_guard = node.operation == GUARD_NODE
        self.length = self.argument_count = self.number_count = self.result_count = 0
        self.collect(node)
        if is_guard:
            if self.keeps_partials:
                return 0
            self.length -= 1
            self.numbers[self.number_count] = node.value
            self.number_count += 1
        elif node.owner == NULL and node.uses == 0 and OPERATION_TABLE[node.operation].is_condition:
            return 0  # a comparison that was only printed, or not even that
        self.key.role = GUARD if is_guard else STATEMENT
        self.key.site = node.site
        self.key.new_calls = self.count_new_calls(node.depth)
        cdef Py_ssize_t head = self.writer.intern(&self.key, self.length)
        if self.keeps_partials:
            code = self.writer.code_of(head)
            memcpy(self.slots + code.arguments, self.numbers, code.numbers * sizeof(double))
            memcpy(
                self.slots + code.arguments + code.numbers,
                self.results,
                code.step_count * sizeof(double),
            )
            run_edges(code, self.slots, self.weights)
            numbers = self.weights
            self.number_count = code.arguments
        node.identifier = self.writer.append(head, self.identifiers, numbers, self.number_count)
        if node.owner != NULL:
            node.owner.identifier = node.identifier
            node.owner.node = SETTLED
        return 0

    cdef void collect(self, Node* node) noexcept:
        """Append the node's expression, in postfix order, to the statement being written."""
        cdef const Cell* operand
        cdef uint32_t identifier
        cdef int k
        for k in range(node.arity):
            operand = &node.operands[k]
            identifier = operand.identifier
            if operand.node >= 0:
                if not self.nodes[operand.node].done:
                    self.collect(&self.nodes[operand.node])
                    continue
                identifier = self.nodes[operand.node].identifier
            if identifier:
                self.key.postfix[self.length] = ARGUMENT
                self.identifiers[self.argument_count] = identifier
                self.slots[self.argument_count] = operand.value
                self.argument_count += 1
            else:
                self.key.postfix[self.length] = CONSTANT if operand.node == PLAIN else PASSIVE
                self.numbers[self.number_count] = operand.value
                self.number_count += 1
            self.length += 1
        self.key.postfix[self.length] = node.operation
        self.length += 1
        self.results[self.result_count] = node.value
        self.result_count += 1
        node.done = True

    cdef uint32_t count_new_calls(self, int depth) noexcept:
        """How many of an entry's innermost calls began after the entry before it."""
        cdef int new_calls = depth - min(self.shared_depth, depth)
        self.shared_depth = depth
        return new_calls
