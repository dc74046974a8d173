"""How each loop's statements read each other, and which operands come from outside a trip."""

cimport cython

import numpy as np

from .loop_finder cimport FEW_TRIPS, Kind

cdef enum:
    WIDE = 16  # arguments of one statement: a pointer to each would swamp the compiler
    LOOK_BACK = 96  # arguments, for one that is the same


@cython.final
cdef class Wiring:
    """`sources` has an operand's number for each argument, or ~k for the trip's own result k.

    `squares` says for each number whether it is the exponent 2. `trips` are those of all its loops.
    """

    def __init__(self, int index, tuple shapes, tuple sources, tuple squares, int result_count):
        self.index, self.shapes, self.sources, self.squares = index, shapes, sources, squares
        self.width, self.number_count, self.result_count = len(sources), len(squares), result_count
        self.operand_count = max(sources + (-1,)) + 1
        operands, firsts = np.unique(np.array(sources, int), return_index=True)
        self.slots = firsts[operands >= 0].astype(np.int32)
        self.is_square = np.array(squares, np.uint8)
        self.is_scattered = len(shapes) == 1 and self.width > WIDE

    def keep(self, operands, int stash_count):
        """What derivatives need from the way forward: those operands, and so many other values."""
        self.is_kept = np.isin(np.arange(self.operand_count), list(operands)).view(np.uint8)
        self.stash_count = stash_count

    def leave_to_interpreter(self):
        """That reads each operand and each number from the record."""
        self.keep(range(self.operand_count), 0)
        self.is_square, self.is_scattered = np.zeros(self.number_count, np.uint8), True


cdef inline bint always_same(
    const uint32_t* arguments, Py_ssize_t width, int trips, int a, int b
) noexcept:
    cdef Py_ssize_t trip = trips // 2
    if arguments[trip * width + a] != arguments[trip * width + b]:
        return False
    for trip in range(trips):
        if arguments[trip * width + a] != arguments[trip * width + b]:
            return False
    return True


@cython.final
cdef class Wirings:
    """`exponents` marks, by shape, the numbers that are the exponent of a power."""

    def __init__(self, LoopFinder finder not None, numbers, exponents):
        self.finder, self.numbers, self.exponents = finder, numbers, exponents
        self.key, self.known, self.of_loops = np.empty(1 << 14, np.int32), {}, []
        cdef const Loop* loops = <const Loop*>finder.loops.data
        cdef Py_ssize_t index
        for index in range(finder.loops.size * 4 // <Py_ssize_t>sizeof(Loop)):
            self.of_loops.append(self.of(&loops[index]) if loops[index].period else None)

    def distinct(self):
        return list(self.known.values())

    cdef Wiring of(self, const Loop* loop):
        cdef Loop body = self.finder.extent(loop.entry, loop.period)
        cdef const uint32_t* arguments = &self.finder.arguments[0] + loop.argument
        cdef int32_t* sources = &self.key[loop.period]
        cdef int32_t* squares = sources + body.argument
        cdef Py_ssize_t k, place, other, trip, number = 0, operands = 0
        cdef const Kind* kind
        cdef bint may_merge = loop.trips >= FEW_TRIPS and (loop.period > 1 or body.argument <= WIDE)
        for place in range(loop.period):
            kind = &self.finder.kinds[self.finder.keys[loop.entry + place]]
            self.key[place] = kind.shape
            for k in range(kind.numbers):
                squares[number] = self.exponents[kind.shape, k]
                for trip in range(loop.trips if squares[number] else 0):
                    squares[number] &= self.numbers[loop.number + trip * body.number + number] == 2
                number += 1
        for k in range(body.argument):
            if arguments[k] >= <uint32_t>loop.result:
                sources[k] = ~<int32_t>(arguments[k] - loop.result)
                continue
            for other in range(max(k - LOOK_BACK, 0), k if may_merge else 0):
                if always_same(arguments, body.argument, loop.trips, other, k):
                    sources[k] = sources[other]
                    break
            else:
                sources[k] = operands
                operands += 1
        cdef Py_ssize_t end = loop.period + body.argument, length = end + body.number
        cdef tuple key = (loop.period, (<char*>&self.key[0])[:4 * length])
        cdef Wiring wiring = self.known.get(key)
        if wiring is None:
            parts = np.split(np.asarray(self.key[:length]), [loop.period, end])
            shapes, wires, twos = [tuple(part.tolist()) for part in parts]
            wiring = Wiring(len(self.known), shapes, wires, twos, body.result)
            self.known[key] = wiring
        wiring.trips += loop.trips
        return wiring
