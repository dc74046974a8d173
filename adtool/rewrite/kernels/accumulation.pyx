"""Accumulates the local Jacobians of ranges of rows."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport fabs, isfinite
from libc.stdint cimport int64_t, uint32_t

import numpy as np

from ...core.operations cimport times
from ...core.program cimport MAX_ARGUMENTS

# What becomes of a range.
cdef enum Outcome:
    COLLAPSED, WOULD_GROW, NOT_FINITE, TOO_COSTLY

OUTCOMES = ("collapsed", "would not shrink", "has a non-finite partial", "would take too long")

# In sweeps over the range. After the first few, the rest of the work is estimated from them.
cdef enum:
    WORK_LIMIT = 256
    WORK_BEFORE_ESTIMATE = 16


cdef inline int64_t row_bytes(int64_t arguments) noexcept nogil:
    """By the byte model. A long row is a chain, in which each link reads the one before."""
    cdef int64_t links = max(arguments - 2, 0) // (MAX_ARGUMENTS - 1)
    return 5 * (1 + links) + 12 * (arguments + links) if arguments else 0


def find_last_uses(const int64_t[::1] offsets, const uint32_t[::1] arguments):
    """The last row that reads each row, or 0."""
    result = np.zeros(offsets.shape[0] - 1, np.uint32)
    cdef uint32_t[::1] last_uses = result
    cdef Py_ssize_t row, k
    with nogil:
        for row in range(last_uses.shape[0]):
            for k in range(offsets[row], offsets[row + 1]):
                last_uses[arguments[k]] = row
    return result


@cython.final
cdef class Accumulator:
    """Sweeps from each output back to the inputs, or from each input on to the outputs if those
    are fewer. A sweep visits only the rows that it can reach, so a sparse range costs little."""

    cdef const int64_t[::1] offsets
    cdef const uint32_t[::1] arguments, last_uses
    cdef const double[::1] partials
    # The range's graph in the direction of its sweeps: a row's edges are first[row]:last[row].
    cdef int64_t[::1] first, last, cursor
    cdef const uint32_t* targets
    cdef const double* factors
    cdef uint32_t[::1] readers
    cdef double[::1] reader_partials, weights
    cdef uint32_t[::1] inputs, outputs, stack, order
    cdef int64_t[::1] visited
    cdef int64_t visit, begin, end, input_count, output_count, edge_count, work
    # The range's Jacobian, entry by entry.
    cdef uint32_t[::1] entry_rows, entry_columns
    cdef double[::1] entry_values
    cdef int64_t entry_count
    # The new rows of all the ranges that have collapsed.
    cdef int64_t[::1] counts
    cdef uint32_t[::1] new_arguments
    cdef double[::1] new_partials
    cdef int64_t new_count
    cdef readonly bint has_underflow

    def __init__(self, offsets, arguments, partials, last_uses):
        self.offsets, self.arguments, self.partials = offsets, arguments, partials
        self.last_uses = last_uses
        rows, room = len(last_uses), len(arguments) + 2 * len(last_uses) + 1
        self.first, self.last, self.cursor = np.empty((3, rows), np.int64)
        self.visited, self.counts = np.zeros((2, rows), np.int64)
        self.inputs, self.outputs, self.stack, self.order = np.empty((4, rows), np.uint32)
        self.weights = np.zeros(rows)
        self.readers, self.entry_rows, self.entry_columns, self.new_arguments = (
            np.empty((4, room), np.uint32)
        )
        self.reader_partials, self.entry_values, self.new_partials = np.empty((3, room))

    def collapse(self, const int64_t[::1] begins, const int64_t[::1] ends, int64_t[:, ::1] facts):
        """Fill a row of `facts` for each range: outcome, inputs, outputs and bytes saved.

        Ranges must come in order, without overlap, over all calls.
        """
        cdef Py_ssize_t k
        cdef int64_t before
        cdef Outcome outcome
        with nogil:
            for k in range(begins.shape[0]):
                self.begin, self.end = begins[k], ends[k]
                before = self.find_boundary()
                outcome = self.accumulate(before)
                facts[k, 3] = self.keep_if_smaller(before) if outcome == COLLAPSED else 0
                facts[k, 0] = WOULD_GROW if outcome == COLLAPSED and not facts[k, 3] else outcome
                facts[k, 1], facts[k, 2] = self.input_count, self.output_count

    def new_rows(self):
        """Each row's number of arguments, 0 outside collapsed ranges; the arguments; partials."""
        return (
            np.asarray(self.counts),
            np.asarray(self.new_arguments[:self.new_count]),
            np.asarray(self.new_partials[:self.new_count]),
        )

    cdef inline bint is_inside(self, int64_t row) noexcept nogil:
        return row >= self.begin and self.offsets[row] < self.offsets[row + 1]

    cdef int64_t find_boundary(self) noexcept nogil:
        """List the range's inputs and outputs, and return its bytes."""
        cdef int64_t row, k, size = 0
        cdef uint32_t argument
        self.visit += 1
        self.input_count = self.output_count = 0
        self.edge_count = self.offsets[self.end] - self.offsets[self.begin]
        for row in range(self.begin, self.end):
            size += row_bytes(self.offsets[row + 1] - self.offsets[row])
            if self.is_inside(row) and self.last_uses[row] >= self.end:
                self.outputs[self.output_count] = row
                self.output_count += 1
        for k in range(self.offsets[self.begin], self.offsets[self.end]):
            argument = self.arguments[k]
            if self.visited[argument] != self.visit and not self.is_inside(argument):
                self.visited[argument] = self.visit
                self.inputs[self.input_count] = argument
                self.input_count += 1
        return size

    cdef void point_backwards(self) noexcept nogil:
        cdef int64_t row, k
        for k in range(self.input_count):
            self.first[self.inputs[k]] = self.last[self.inputs[k]] = 0
        for row in range(self.begin, self.end):
            self.first[row], self.last[row] = self.offsets[row], self.offsets[row + 1]
        self.targets, self.factors = &self.arguments[0], &self.partials[0]

    cdef void point_forwards(self) noexcept nogil:
        """Sort the range's edges by their argument."""
        cdef int64_t row, k, total = 0, outside = 0
        for k in range(self.input_count):
            if self.inputs[k] < self.begin:
                self.order[outside] = self.inputs[k]
                outside += 1
        cdef int64_t count = outside + self.end - self.begin
        for k in range(outside, count):
            self.order[k] = self.begin + k - outside
        for k in range(count):
            self.last[self.order[k]] = 0
        for k in range(self.offsets[self.begin], self.offsets[self.end]):
            self.last[self.arguments[k]] += 1
        for k in range(count):
            row = self.order[k]
            self.first[row] = total
            total += self.last[row]
            self.last[row] = self.first[row]
        for row in range(self.begin, self.end):
            for k in range(self.offsets[row], self.offsets[row + 1]):
                self.readers[self.last[self.arguments[k]]] = row
                self.reader_partials[self.last[self.arguments[k]]] = self.partials[k]
                self.last[self.arguments[k]] += 1
        self.targets, self.factors = &self.readers[0], &self.reader_partials[0]

    cdef int64_t list_reachable(self, uint32_t source) noexcept nogil:
        """Put the rows that `source` reaches in `order`, each after those that it reaches."""
        cdef int64_t depth = 0, count = 0
        cdef uint32_t row, target
        self.visit += 1
        self.stack[0], self.cursor[source] = source, self.first[source]
        while depth >= 0:
            row = self.stack[depth]
            if self.cursor[row] == self.last[row]:
                self.order[count] = row
                count += 1
                depth -= 1
                continue
            target = self.targets[self.cursor[row]]
            self.cursor[row] += 1
            if self.visited[target] != self.visit:
                self.visited[target], self.cursor[target] = self.visit, self.first[target]
                depth += 1
                self.stack[depth] = target
        return count

    cdef bint sweep(self, uint32_t source, bint forwards) noexcept nogil:
        """Add one row or column of the Jacobian to the entries. Returns whether it is finite."""
        cdef int64_t position, k
        cdef uint32_t row
        cdef double weight, product
        cdef bint finite = True
        self.weights[source] = 1
        for position in reversed(range(self.list_reachable(source))):
            row = self.order[position]
            weight, self.weights[row] = self.weights[row], 0
            self.work += self.last[row] - self.first[row]
            for k in range(self.first[row], self.last[row]):
                product = times(self.factors[k], weight)
                self.weights[self.targets[k]] += product
                if fabs(product) < DBL_MIN and weight != 0 and self.factors[k] != 0:
                    self.has_underflow = True
            if (
                self.is_inside(row) and self.last_uses[row] >= self.end
                if forwards else not self.is_inside(row)
            ):
                self.entry_rows[self.entry_count] = row if forwards else source
                self.entry_columns[self.entry_count] = source if forwards else row
                self.entry_values[self.entry_count] = weight
                self.entry_count += 1
                finite &= isfinite(weight) != 0
        return finite

    cdef Outcome accumulate(self, int64_t before) noexcept nogil:
        cdef bint forwards = self.input_count < self.output_count
        cdef int64_t done, total = min(self.input_count, self.output_count)
        cdef double ahead
        self.entry_count = self.work = 0
        if forwards:
            self.point_forwards()
        elif total:
            self.point_backwards()
        for done in range(total):
            # Such a sum would depend on its order, which the sweeps of a replay choose.
            if not self.sweep(self.inputs[done] if forwards else self.outputs[done], forwards):
                return NOT_FINITE
            ahead = 1
            if self.work > WORK_BEFORE_ESTIMATE * self.edge_count:
                ahead = max(0.5 * total / (done + 1), 1)
            if 12 * self.entry_count * ahead >= before:
                return WOULD_GROW
            if self.work * ahead > WORK_LIMIT * self.edge_count + 10_000_000:
                return TOO_COSTLY
        return COLLAPSED

    cdef int64_t keep_if_smaller(self, int64_t before) noexcept nogil:
        """Sort the entries into new rows, and return the bytes that this saves."""
        cdef int64_t k, row, saved = before, position = self.new_count
        for k in range(self.entry_count):
            self.counts[self.entry_rows[k]] += 1
        for k in range(self.output_count):
            row = self.outputs[k]
            saved -= row_bytes(self.counts[row])
            self.cursor[row] = position
            position += self.counts[row]
        if saved <= 0:
            for k in range(self.output_count):
                self.counts[self.outputs[k]] = 0
            return 0
        for k in range(self.entry_count):
            row = self.entry_rows[k]
            self.new_arguments[self.cursor[row]] = self.entry_columns[k]
            self.new_partials[self.cursor[row]] = self.entry_values[k]
            self.cursor[row] += 1
        self.new_count = position
        return saved
