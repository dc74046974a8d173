"""Gives the values their places in memory.

A *buffer* holds one statement's results over all trips of a loop. Its place is used again after its
last reader, so that a long tape works within the cache. Only what derivatives read is kept.
"""

cimport cython
from libc.stdint cimport INT32_MAX, uint32_t

import numpy as np

from .loop_finder cimport Loop
from .wiring cimport Wiring, goes_singly

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int) nogil

cdef enum:
    SIZE_CLASSES = 256

cdef struct Buffer:
    int32_t size, last_reader, is_kept  # readers count from 1
    int32_t next  # among those that die together, and then among the free ones of its size
    Address at


cdef inline int size_class(int32_t* size) noexcept:
    """Rounds the size up to four significant bits."""
    cdef int shift = max(28 - leading_zeros(size[0] | 1), 0)
    cdef int leading = (size[0] + (1 << shift) - 1) >> shift
    size[0] = leading << shift
    return 8 * shift + leading


cdef inline int32_t take(Py_ssize_t* end, int32_t size) except -1:
    """Long buffers begin on a cache line, and lie in different cache sets."""
    cdef Py_ssize_t begin = end[0] if size < 64 else (end[0] + 15) // 8 * 8
    if begin + size > INT32_MAX // 2:
        raise MemoryError
    end[0] = begin + size
    return begin


@cython.final
cdef class Layout:
    """`call_reads` has the identifiers that each call reads. Address 0 is for passive values."""

    def __init__(
        self,
        Wirings wirings not None,
        Py_ssize_t identifier_count,
        const uint32_t[::1] inputs,
        outputs,
        list call_reads,
    ):
        self.wirings, self.memory = wirings, np.zeros((identifier_count + 1, 2), np.int32)
        self.addresses = <Address*><size_t>self.memory.ctypes.data
        # Until the end, an address is a buffer's number and a place within it.
        room = np.zeros((identifier_count + len(call_reads) + 2, sizeof(Buffer) // 4), np.int32)
        cdef Buffer* buffers = <Buffer*><size_t>room.ctypes.data
        cdef Py_ssize_t k
        for k in range(inputs.shape[0]):
            self.addresses[inputs[k]] = Address(1, k)
        buffers[1].size = inputs.shape[0]
        find_readers(self, buffers, call_reads)
        mark_read(self, buffers, outputs, INT32_MAX, False)
        buffers[1].last_reader, buffers[1].is_kept = INT32_MAX, True
        place_buffers(self, buffers)
        cdef const Buffer* buffer
        cdef int32_t offset, kept_begin
        self.kept_begin = kept_begin = (self.adjoint_count + 7) // 8 * 8
        for k in range(1, identifier_count + 1):
            buffer, offset = &buffers[self.addresses[k].value], self.addresses[k].adjoint
            self.addresses[k] = Address(0, 0) if not buffer.last_reader else Address(
                buffer.at.value + offset + kept_begin * buffer.is_kept, buffer.at.adjoint + offset
            )
        self.value_count += kept_begin

    def of(self, identifiers):
        """The addresses of their values, and of their adjoints."""
        return self.memory[identifiers].T.astype(np.uint32, order="C")


cdef int mark_read(
    Layout layout, Buffer* buffers, const uint32_t[::1] identifiers, int reader, bint is_kept
) except -1:
    cdef Py_ssize_t k
    for k in range(identifiers.shape[0]):
        if identifiers[k]:
            buffers[layout.addresses[identifiers[k]].value].last_reader = reader
            buffers[layout.addresses[identifiers[k]].value].is_kept |= is_kept
    return 0


cdef int find_readers(Layout layout, Buffer* buffers, list call_reads) except -1:
    cdef const Loop* loop = <const Loop*>layout.wirings.finder.loops.data
    cdef const uint32_t* arguments
    cdef Py_ssize_t trip, k, width, count = 2, reader = 0
    cdef Buffer* buffer
    cdef Wiring wiring
    calls = iter(call_reads)
    for wiring in layout.wirings.of_loops:
        reader += 1
        width = 1 if wiring is None else wiring.result_count
        for k in range(width):
            # These write all their results, so that they share their kernels.
            buffers[count].last_reader = reader * (wiring is None or goes_singly(loop, wiring))
            buffers[count].size, buffers[count].is_kept = loop.trips, wiring is None
            for trip in range(loop.trips):
                layout.addresses[loop.result + trip * width + k] = Address(count, trip)
            count += 1
        if wiring is None:
            mark_read(layout, buffers, next(calls), reader, True)
        for trip in range(0 if wiring is None else loop.trips):
            arguments = &layout.wirings.finder.arguments[0] + loop.argument + trip * wiring.width
            for k in range(wiring.operand_count):
                buffer = &buffers[layout.addresses[arguments[wiring.slots[k]]].value]
                buffer.last_reader = reader
                buffer.is_kept |= wiring.is_kept[k]
        loop += 1
    return 0


cdef int place_buffers(Layout layout, Buffer* buffers) except -1:
    cdef int32_t[::1] dying = np.zeros(len(layout.wirings.of_loops) + 1, np.int32)
    cdef int32_t[::1] free = np.zeros(SIZE_CLASSES, np.int32)
    cdef Py_ssize_t reader, count = 1
    cdef int32_t size, index
    cdef int kind
    cdef Buffer* buffer
    cdef Wiring wiring
    layout.adjoint_count = 1
    for reader, wiring in enumerate([None, *layout.wirings.of_loops]):  # first the inputs
        for _ in range(1 if wiring is None else wiring.result_count):
            buffer, size = &buffers[count], buffers[count].size
            if buffer.last_reader:
                kind = size_class(&size)
                if free[kind]:
                    buffer.at.adjoint = buffers[free[kind]].at.adjoint
                    free[kind] = buffers[free[kind]].next
                else:
                    buffer.at.adjoint = take(&layout.adjoint_count, size)
                buffer.at.value = buffer.at.adjoint
                if buffer.is_kept:
                    buffer.at.value = take(&layout.value_count, buffer.size)
                if buffer.last_reader < INT32_MAX:
                    buffer.next, dying[buffer.last_reader] = dying[buffer.last_reader], count
            count += 1
        while dying[reader]:
            index, size = dying[reader], buffers[dying[reader]].size
            kind, dying[reader] = size_class(&size), buffers[index].next
            buffers[index].next, free[kind] = free[kind], index
    return 0
