"""Writes what the kernels read: where each loop's operands lie, piece by piece.

A *piece* is a run of trips in which every operand moves evenly. Its record is the number of trips,
and then the fields of each operand, number, result and stash, in that order.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcmp

import numpy as np
import xxhash

from .layout cimport Address, Layout
from .loop_finder cimport FEW_TRIPS, Loop
from .wiring cimport Wiring, goes_singly
from .words cimport Words

# How a column moves from trip to trip.
cdef enum:
    ABSENT = 0, FIXED = 1, ADJACENT = 2, STRIDED = 3, LISTED = 4

ACCESSES = ABSENT, FIXED, ADJACENT, STRIDED, LISTED

cdef enum:
    SHORTEST_PIECE = 12  # on average, or else a list of addresses is faster
    CALL = -1
    ABSURD = 1 << 30


@cython.final
cdef class Records:
    """`steps` has a kernel, a first record and a number of pieces for each loop; -1 for a call.

    `kernels` numbers the triples of a wiring, the accesses of its columns, and an order of trips.
    """

    cdef readonly Words steps, records, lists, constants
    cdef readonly dict kernels
    cdef readonly Py_ssize_t value_count
    cdef Layout layout
    cdef dict known_constants
    cdef uint8_t[::1] accesses
    cdef int32_t[::1] strides, starts
    cdef const uint32_t* arguments

    def __init__(self, Layout layout not None):
        self.steps, self.records, self.lists, self.constants = Words(), Words(), Words(), Words()
        self.layout, self.value_count = layout, layout.value_count
        self.kernels, self.known_constants = {}, {}
        self.accesses = np.empty(1 << 14, np.uint8)
        self.strides, self.starts = np.empty((2, 1 << 14), np.int32)
        cdef const Loop* loop = <const Loop*>layout.wirings.finder.loops.data
        cdef int32_t* step
        cdef int calls = 0
        for wiring in layout.wirings.of_loops:
            if wiring is None:
                step = self.steps.extend(3)
                step[0], step[1], step[2], calls = CALL, calls, 0, calls + 1
            else:
                self.add_loop(loop, wiring)
            loop += 1

    cdef inline Address operand(self, Wiring wiring, Py_ssize_t trip, int k) noexcept:
        return self.layout.addresses[self.arguments[trip * wiring.width + wiring.slots[k]]]

    cdef inline int32_t stride_to(self, Wiring wiring, Py_ssize_t trip, int k) noexcept:
        """An absurd one if values and adjoints do not move alike."""
        cdef Address earlier = self.operand(wiring, trip - 1, k)
        cdef Address own = self.operand(wiring, trip, k)
        cdef int32_t stride = own.value - earlier.value
        return stride if stride == own.adjoint - earlier.adjoint else ABSURD

    cdef int access_of(self, const Loop* loop, Wiring wiring, int k) noexcept:
        if goes_singly(loop, wiring):
            return FIXED
        cdef int moves = 0, jumps = 0, bends = 0, stride, earlier = 0, trip
        cdef bint is_own = False
        for trip in range(1, loop.trips):
            stride = self.stride_to(wiring, trip, k)
            is_own |= self.arguments[trip * wiring.width + wiring.slots[k]] >= <uint32_t>loop.result
            moves, jumps = moves + (stride != 0), jumps + (stride != 1)
            bends, earlier = bends + (trip > 1 and stride != earlier), stride
        cdef int most = max(loop.trips // SHORTEST_PIECE, 2)
        if moves <= most and not is_own:
            return FIXED
        return ADJACENT if jumps <= most else STRIDED if bends <= 2 * most else LISTED

    cdef int add_list(self, const Loop* loop, Wiring wiring, int k) except -1:
        cdef Address* addresses = <Address*>self.lists.extend(2 * loop.trips)
        cdef Py_ssize_t trip
        for trip in range(loop.trips):
            addresses[trip] = self.operand(wiring, trip, k)
        return self.lists.size - 2 * loop.trips

    cdef int add_numbers(self, const Loop* loop, Wiring wiring, int k, int column) except -1:
        """Loops tend to have the same constants, which are then stored once."""
        cdef const int64_t* numbers = <const int64_t*>&self.layout.wirings.numbers[loop.number + k]
        cdef Py_ssize_t trip = 1, count = loop.trips, width = wiring.number_count
        while trip < count and numbers[trip * width] == numbers[0]:
            trip += 1
        cdef bint is_uniform = trip == count
        self.accesses[column] = FIXED if is_uniform or goes_singly(loop, wiring) else ADJACENT
        self.strides[column], count = not is_uniform, 1 if is_uniform else count
        cdef int64_t* stored = <int64_t*>self.constants.extend(2 * count)
        for trip in range(count):
            stored[trip] = numbers[trip * width]
        cdef int start = self.constants.size // 2 - count, earlier = start
        if loop.trips >= FEW_TRIPS:
            digest = xxhash.xxh3_64_digest((<char*>stored)[:8 * count])
            earlier = self.known_constants.setdefault(digest, start)
        if earlier == start or memcmp(self.constants.data + 2 * earlier, stored, 8 * count):
            return start
        self.constants.size -= 2 * count
        return earlier

    cdef int add_loop(self, const Loop* loop, Wiring wiring) except -1:
        cdef int operands = wiring.operand_count, numbers = operands + wiring.number_count, k
        cdef Py_ssize_t first_record = self.records.size, trip = 0, pieces = 0
        self.arguments = &self.layout.wirings.finder.arguments[0] + loop.argument
        for k in range(operands):
            self.accesses[k] = self.access_of(loop, wiring, k)
            if self.accesses[k] == LISTED:
                self.starts[k] = self.add_list(loop, wiring, k)
        for k in range(operands, numbers):
            self.accesses[k] = ABSENT
            if not wiring.is_square[k - operands]:
                self.starts[k] = self.add_numbers(loop, wiring, k - operands, k)
        for k in range(wiring.result_count):
            self.accesses[numbers + k] = (
                ADJACENT if self.layout.addresses[loop.result + k].adjoint else ABSENT
            )
        while trip < loop.trips:
            trip += self.add_piece(loop, wiring, trip)
            pieces += 1
        self.value_count += <Py_ssize_t>wiring.stash_count * loop.trips
        accesses = (<char*>&self.accesses[0])[:numbers + wiring.result_count]
        order = "parallel" if loop.is_parallel else "serial"
        key = wiring.index, accesses, "single" if goes_singly(loop, wiring) else order
        cdef int32_t* step = self.steps.extend(3)
        step[0] = self.kernels.setdefault(key, len(self.kernels))
        step[1], step[2] = first_record, pieces
        return 0

    cdef int piece_length(self, const Loop* loop, Wiring wiring, int first) noexcept:
        if goes_singly(loop, wiring):
            return 1
        cdef int trip, k, stride
        for k in range(wiring.operand_count):
            self.strides[k] = self.accesses[k] == ADJACENT
        for trip in range(first + 1, loop.trips):
            for k in range(wiring.operand_count):
                if self.accesses[k] == LISTED:
                    continue
                stride = self.stride_to(wiring, trip, k)
                if self.accesses[k] == STRIDED and trip == first + 1 and stride != ABSURD:
                    self.strides[k] = stride
                if stride != self.strides[k]:
                    return trip - first
        return loop.trips - first

    cdef int add_piece(self, const Loop* loop, Wiring wiring, int first) except -1:
        """Returns its length."""
        cdef int length = self.piece_length(loop, wiring, first), k
        cdef int operands = wiring.operand_count, numbers = operands + wiring.number_count
        self.records.extend(1)[0] = length
        for k in range(operands):
            if self.accesses[k] == LISTED:
                self.records.extend(1)[0] = self.starts[k] + 2 * first
                continue
            (<Address*>self.records.extend(2))[0] = self.operand(wiring, first, k)
            if self.accesses[k] == STRIDED:
                self.records.extend(1)[0] = self.strides[k]
        for k in range(operands, numbers):
            if self.accesses[k] != ABSENT:
                self.records.extend(1)[0] = self.starts[k] + first * self.strides[k]
        for k in range(wiring.result_count):
            if self.accesses[numbers + k] != ABSENT:
                (<Address*>self.records.extend(2))[0] = (
                    self.layout.addresses[loop.result + first * wiring.result_count + k]
                )
        for k in range(wiring.stash_count):
            self.records.extend(1)[0] = self.value_count + k * loop.trips + first
        return length
