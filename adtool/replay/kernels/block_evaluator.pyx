"""One shape on many elements, operation by operation, in SIMD lanes.

The elements are independent statements of one replay, or one statement at many points.
"""

cimport cython

import numpy as np

from ...core.operations cimport OP_fsum
from ...core.program cimport (
    GUARD, Edge, Step, add_chain, compares, is_on_edge, is_test, reads_chain
)

cdef extern from "loops.h" nogil:
    void operation_values(int, Py_ssize_t, const double*, const double*, const double*, double*)
    void operation_weights(
        int, Py_ssize_t, const double*, const double*, const double*, const double*,
        const double*, double*,
    )
    bint any_equal(Py_ssize_t, const double*, const double*)
    void add_products(Py_ssize_t, const double*, const double*, double*)


@cython.final
cdef class BlockEvaluator:
    """The caller points `slots` at the leaves' vectors, which it may keep in `room`."""

    def __init__(self):
        self.memory = np.empty(2 * MAX_SLOTS * (BLOCK + 8) + 8)
        self.scratch = <double*>((<size_t>self.memory.ctypes.data + 63) // 64 * 64)
        self.fill(2 * MAX_SLOTS - 1, 1, BLOCK)
        self.weights[0] = self.room(2 * MAX_SLOTS - 1)

    cdef double* room(self, int slot) noexcept nogil:
        # The odd stride keeps the slots out of each other's cache sets.
        return self.scratch + slot * (BLOCK + 8)

    cdef void fill(self, int slot, double value, int count) noexcept nogil:
        cdef double* vector = self.room(slot)
        cdef int i
        for i in range(count):
            vector[i] = value
        if slot < MAX_SLOTS:
            self.slots[slot] = vector

    cdef void run_steps(self, const Code* code, int count, double* result) noexcept nogil:
        """Write the values to `result`. Without one, run only the steps that a partial reads."""
        cdef int first_step = code.arguments + code.numbers, i
        cdef const Step* step
        cdef double* values
        for i in range(code.step_count):
            step = &code.steps[i]
            values = result if result and i == code.step_count - 1 else self.room(first_step + i)
            self.slots[first_step + i] = values
            if result == NULL and not code.is_read[first_step + i]:
                continue
            if reads_chain(step.operation):
                self.read_chains(code, first_step + i, count, values)
            else:
                operation_values(
                    step.operation, count, self.slots[step.a], self.slots[step.b],
                    self.slots[step.c], values,
                )
        for i in range(count if result and code.step_count == 0 else 0):
            result[i] = self.slots[0][i]

    cdef void read_chains(self, const Code* code, int slot, int count, double* out) noexcept nogil:
        cdef const Step* step = &code.steps[slot - code.arguments - code.numbers]
        cdef const double* extremes = self.slots[step.a]
        cdef const double* leaf
        cdef double[MAX_SLOTS] element
        cdef int i, k
        if step.operation == OP_fsum:
            for i in range(count):
                for k in range(slot):
                    element[k] = self.slots[k][i]
                out[i] = add_chain(code, element, step.a)
            return
        for i in range(count):
            out[i] = 0
        for k in range(code.arguments + code.numbers - (code.role == GUARD)):
            leaf = self.slots[k]
            for i in range(count):
                out[i] += 1.0 if leaf[i] == extremes[i] else 0.0

    cdef bint find_edges(self, const Code* code, int count) noexcept nogil:
        """Whether any element has a test on its edge. If so, `on_edge` says which."""
        cdef const Step* step
        cdef const double* a
        cdef const double* b
        cdef const double* r
        cdef bint found = False
        cdef int i, k
        for k in range(code.step_count):
            step = &code.steps[k]
            a, b = self.slots[step.a], self.slots[step.b]
            r = self.slots[code.arguments + code.numbers + k]
            if not is_test(step.operation):
                continue
            if compares(step.operation) and not any_equal(count, a, b):
                continue
            for i in range(count):
                if not (found and self.on_edge[i]):
                    self.on_edge[i] = is_on_edge(step.operation, a[i], b[i], r[i])
            found = True
        return found

    cdef void run_edges(self, const Code* code, int count) noexcept nogil:
        """Afterwards argument k's partials are `weights[code.argument_weights[k]]`."""
        cdef const Edge* edge
        cdef int i
        for i in range(code.edge_count):
            edge = &code.edges[i]
            self.weights[i + 1] = self.room(MAX_SLOTS + i)
            operation_weights(
                edge.rule, count, self.slots[edge.a], self.slots[edge.b], self.slots[edge.c],
                self.slots[edge.result], self.weights[edge.source], self.room(MAX_SLOTS + i),
            )

    cdef void add(self, int count, const double* a, const double* b, double* sums) noexcept nogil:
        add_products(count, a, b, sums)
