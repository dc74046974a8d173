"""A primal value tape at many points at once. Each identifier has a row with a lane per point."""

cimport cython
from libc.math cimport isnan
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from ...core.program cimport GUARD, STATEMENT, Code, with_edge
from ...core.view cimport ChunkView, Columns, Cursor, past_the_end, result_at, step_back
from .block_evaluator cimport BLOCK, BlockEvaluator


@cython.final
cdef class BatchSweeps:
    """With room for `statements` overwritten rows, it can sweep in reverse. Without the zero rule.

    For each lane, `flipped` has the head of the first guard that flipped, or -1, and `outcomes`
    that guard's recorded and new outcome. `edges` has the tests that are on their edge.
    """

    cdef BlockEvaluator evaluator
    cdef int lanes
    cdef readonly object values, adjoints, flipped, outcomes, edges
    cdef double[:, ::1] value_rows, adjoint_rows, overwritten, outcome_rows
    cdef int64_t[::1] flipped_heads
    cdef uint64_t[::1] lane_edges
    cdef Py_ssize_t depth

    def __init__(self, Py_ssize_t identifiers, int lanes, Py_ssize_t statements):
        if not 0 < lanes <= BLOCK:
            raise ValueError(f"a batch has up to {BLOCK} lanes")
        self.evaluator, self.lanes = BlockEvaluator(), lanes
        self.values, self.adjoints = np.zeros((2, identifiers + 1, lanes))
        self.flipped, self.outcomes = np.full(lanes, -1, np.int64), np.zeros((lanes, 2))
        self.value_rows, self.adjoint_rows = self.values, self.adjoints
        self.flipped_heads, self.outcome_rows = self.flipped, self.outcomes
        self.edges = np.zeros(lanes, np.uint64)
        self.lane_edges = self.edges
        self.overwritten = np.empty((statements, lanes))

    cdef inline void load(
        self, const Code* code, const uint32_t* arguments, const double* numbers
    ) noexcept nogil:
        cdef int k
        for k in range(code.arguments):
            self.evaluator.slots[k] = &self.value_rows[arguments[k], 0]
        for k in range(code.numbers):
            self.evaluator.fill(code.arguments + k, numbers[k], self.lanes)

    def evaluate(self, ChunkView view not None):
        cdef Columns chunk = view.columns
        cdef double[BLOCK] results
        cdef const Code* code
        cdef double* row
        cdef double recorded
        cdef Py_ssize_t entry, assigned = 0, lane, size = self.lanes * sizeof(double)
        with nogil:
            for entry in range(chunk.entry_count):
                code = &chunk.codes[chunk.heads[entry]]
                if code.role == STATEMENT or code.role == GUARD:
                    self.load(code, chunk.arguments, chunk.numbers)
                    self.evaluator.run_steps(code, self.lanes, results)
                if code.has_tests and self.evaluator.find_edges(code, self.lanes):
                    for lane in range(self.lanes):
                        if self.evaluator.on_edge[lane]:
                            self.lane_edges[lane] = with_edge(self.lane_edges[lane], code, entry)
                if code.role == STATEMENT:
                    row = &self.value_rows[result_at(&chunk, assigned), 0]
                    if self.depth < self.overwritten.shape[0]:
                        memcpy(&self.overwritten[self.depth, 0], row, size)
                        self.depth += 1
                    memcpy(row, results, size)
                elif code.role == GUARD:
                    recorded = chunk.numbers[code.numbers - 1]
                    for lane in range(self.lanes):
                        if results[lane] == recorded or self.flipped_heads[lane] >= 0:
                            continue
                        if not (isnan(results[lane]) and isnan(recorded)):
                            self.flipped_heads[lane] = chunk.heads[entry]
                            self.outcome_rows[lane, 0] = recorded
                            self.outcome_rows[lane, 1] = results[lane]
                chunk.arguments += code.arguments
                chunk.numbers += code.numbers
                assigned += code.role != GUARD

    def reverse(self, ChunkView view not None):
        cdef Columns chunk = view.columns
        cdef Cursor at = past_the_end(&chunk)
        cdef double[BLOCK] own
        cdef Py_ssize_t k, size = self.lanes * sizeof(double)
        with nogil:
            while step_back(&chunk, &at):
                if at.code.role != STATEMENT or self.depth == 0:
                    continue
                self.depth -= 1
                memcpy(&self.value_rows[at.result, 0], &self.overwritten[self.depth, 0], size)
                memcpy(own, &self.adjoint_rows[at.result, 0], size)
                memset(&self.adjoint_rows[at.result, 0], 0, size)
                self.load(at.code, at.arguments, at.numbers)
                self.evaluator.run_steps(at.code, self.lanes, NULL)
                self.evaluator.run_edges(at.code, self.lanes)
                for k in reversed(range(at.code.arguments)):
                    self.evaluator.add(
                        self.lanes, self.evaluator.weights[at.code.argument_weights[k]], own,
                        &self.adjoint_rows[at.arguments[k], 0],
                    )
