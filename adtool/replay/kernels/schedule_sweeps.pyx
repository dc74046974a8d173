"""Replays a schedule, block by block. It leaves the zero rule and flipped guards to the caller."""

cimport cython
from libc.math cimport isnan
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from ...core.program cimport GUARD, MAX_ARGUMENTS, Code, with_edge
from .block_evaluator cimport BLOCK, BlockEvaluator
from .schedule_builder cimport Block, Schedule

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void*) nogil

BLOCK_SIZE = BLOCK
# A block reads its columns in bursts, which outrun the processor's own prefetching.
cdef enum:
    BYTES_AHEAD = 6144


cdef inline void prefetch_beyond(const void* column, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t offset
    for offset in range(0, size, 64):
        prefetch(<const char*>column + BYTES_AHEAD + offset)


@cython.final
cdef class ScheduledReplay:
    """One thread's way through a schedule."""

    cdef Schedule schedule
    cdef BlockEvaluator evaluator
    cdef readonly uint64_t edges  # of the last evaluation
    cdef (const uint32_t*)[MAX_ARGUMENTS] columns
    cdef (const double*)[MAX_ARGUMENTS] partials

    def __init__(self, Schedule schedule not None):
        self.schedule, self.evaluator = schedule, BlockEvaluator()

    cdef inline const double* read(
        self, int column, const double* vector, int count, double* room
    ) noexcept nogil:
        cdef const uint32_t* indices = self.columns[column]
        cdef Py_ssize_t i, done = 0
        if indices[0] == 1:
            return vector + indices[1]
        for i in range(indices[0]):
            memcpy(room + done, vector + indices[2 * i + 1], indices[2 * i + 2] * sizeof(double))
            done += indices[2 * i + 2]
        for i in range(done, count):
            room[i] = vector[indices[i + 1]]
        return room

    cdef void load(self, const Block* block, const double* values, bint for_value) noexcept nogil:
        """Point the slots at the block's leaves: all, or those that its partials read."""
        cdef const Code* code = block.code
        cdef const uint32_t* indices = &self.schedule.indices[block.indices]
        cdef const double* numbers = &self.schedule.numbers[block.numbers]
        cdef bint holds_partials = self.schedule.holds_partials
        cdef int k, slot
        for k in range(code.arguments):
            self.columns[k] = indices
            indices += 1 + (2 * indices[0] if indices[0] else <uint32_t>block.count)
            self.evaluator.slots[k] = self.evaluator.room(k)
            if not holds_partials and (for_value or code.is_read[k]):
                self.evaluator.slots[k] = self.read(k, values, block.count, self.evaluator.room(k))
        for k in range(code.arguments if holds_partials else code.numbers):
            slot = code.arguments + k
            self.evaluator.slots[slot] = numbers
            if indices[k]:
                self.evaluator.fill(slot, numbers[0], block.count)
            numbers += 1 if indices[k] else block.count

    cdef void linearize(self, const Block* block, const double* values) noexcept nogil:
        cdef const Code* code = block.code
        cdef int k
        self.load(block, values, False)
        if self.schedule.holds_partials:
            for k in range(code.arguments):
                self.partials[k] = self.evaluator.slots[code.arguments + k]
            return
        self.evaluator.run_steps(code, block.count, NULL)
        self.evaluator.run_edges(code, block.count)
        for k in range(code.arguments):
            self.partials[k] = self.evaluator.weights[code.argument_weights[k]]

    def evaluate(self, double[::1] values):
        """Returns whether every guard holds."""
        cdef const Block* block
        cdef double[BLOCK] outcomes
        cdef const double* recorded
        cdef Py_ssize_t index, i
        cdef double* results
        cdef bint holds = True
        self.edges = 0
        with nogil:
            for index in range(self.schedule.block_count):
                block = &self.schedule.blocks[index]
                self.load(block, &values[0], True)
                results = &outcomes[0] if block.code.role == GUARD else &values[block.first_result]
                self.evaluator.run_steps(block.code, block.count, results)
                if block.code.has_tests and self.evaluator.find_edges(block.code, block.count):
                    for i in range(block.count):
                        if self.evaluator.on_edge[i]:
                            self.edges = with_edge(self.edges, block.code, index * BLOCK + i)
                if block.code.role != GUARD:
                    continue
                recorded = self.evaluator.slots[block.code.arguments + block.code.numbers - 1]
                for i in range(block.count):
                    if outcomes[i] != recorded[i]:
                        holds &= isnan(outcomes[i]) != 0 and isnan(recorded[i]) != 0
        return holds

    def forward(self, const double[::1] values, double[::1] tangents):
        cdef const Block* block
        cdef double[BLOCK] room
        cdef double* results
        cdef Py_ssize_t index, i, k
        with nogil:
            for index in range(self.schedule.block_count):
                block = &self.schedule.blocks[index]
                if block.code.role == GUARD:
                    continue
                self.linearize(block, &values[0])
                results = &tangents[block.first_result]
                for i in range(block.count):
                    results[i] = 0
                for k in range(block.code.arguments):
                    self.evaluator.add(
                        block.count, self.partials[k],
                        self.read(k, &tangents[0], block.count, room), results,
                    )

    def reverse(self, const double[::1] values, double[::1] adjoints):
        """Level by level backwards, but forwards within one, where the processor prefetches."""
        cdef const Block* blocks = self.schedule.blocks
        cdef Py_ssize_t begin = self.schedule.block_count, end, index
        with nogil:
            while begin:
                end = begin
                while begin and blocks[begin - 1].level == blocks[end - 1].level:
                    begin -= 1
                for index in range(begin, end):
                    if blocks[index].code.role != GUARD:
                        self.pull_back(&blocks[index], &values[0], &adjoints[0])

    cdef inline void pull_back(
        self, const Block* block, const double* values, double* adjoints
    ) noexcept nogil:
        cdef double* own = adjoints + block.first_result
        cdef const uint32_t* indices
        cdef const double* partials
        cdef Py_ssize_t i, k, done
        cdef bint is_shared
        self.linearize(block, values)
        prefetch_beyond(own, 8 * block.count)
        for k in reversed(range(block.code.arguments)):
            indices, partials = self.columns[k], self.partials[k]
            is_shared = partials == self.evaluator.room(block.code.arguments + k)
            if self.schedule.holds_partials and not is_shared:
                prefetch_beyond(partials, 8 * block.count)
            done = 0
            for i in range(indices[0]):
                self.evaluator.add(
                    indices[2 * i + 2], partials + done, own + done, adjoints + indices[2 * i + 1]
                )
                done += indices[2 * i + 2]
            for i in range(done, block.count):
                adjoints[indices[i + 1]] += partials[i] * own[i]
        for i in range(block.count):
            own[i] = 0
