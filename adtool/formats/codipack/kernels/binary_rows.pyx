"""CoDiPack's binary rows into columns, and a Jacobian tape's columns into such rows."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from ....core.program cimport MAX_ARGUMENTS
from ....core.view cimport ChunkView, Columns, result_at

LAYOUTS = {
    "codipack-jacobian": JACOBIAN, "codipack2-primal": PRIMAL_2, "codipack3-primal": PRIMAL_3
}
INPUT_HEAD = INPUT_ROW


class BadRow(ValueError):
    pass


cdef inline int32_t integer_at(const uint8_t* place) noexcept nogil:
    cdef int32_t value
    memcpy(&value, place, 4)
    return value


cdef inline double number_at(const uint8_t* place, int width) noexcept nogil:
    cdef double value
    cdef float single
    if width == 4:
        memcpy(&single, place, 4)
        return single
    memcpy(&value, place, 8)
    return value


@cython.final
cdef class RowParser:
    """Takes a file piece by piece. `size` bounds the bytes that its rows take in binary, and
    `width` is the bytes of a number.

    A Jacobian row's head is its count of arguments. For a primal value row,
    `find_head(key, activity, passives, constants)` gives the head and, for each number in its
    expression, which of the row's arguments it is, or 255 for the next constant. In place of that,
    None stands for the row's value and then its passive values.
    """

    cdef RowLayout layout
    cdef int width
    cdef uint32_t[::1] heads, results, arguments
    cdef double[::1] values, numbers
    cdef readonly Py_ssize_t row_count, argument_count, number_count
    cdef readonly uint32_t smallest, largest
    cdef Py_ssize_t row_limit
    cdef object find_head
    cdef dict known_heads

    def __init__(self, RowLayout layout, int width, Py_ssize_t size, find_head):
        if width not in (4, 8):
            raise ValueError("a number has 4 or 8 bytes")
        self.width = width
        self.layout, self.find_head, self.known_heads = layout, find_head, {}
        self.smallest = 0x7FFFFFFF
        # Memory that is never touched costs nothing, so the columns are as long as they could be.
        self.row_limit = size // (5 if layout == JACOBIAN else 13 + width) + 1
        self.heads, self.results = np.empty((2, self.row_limit), np.uint32)
        self.values = np.empty(0 if layout == JACOBIAN else self.row_limit)
        self.arguments = np.empty(size // (4 + width if layout == JACOBIAN else 4) + 1, np.uint32)
        self.numbers = np.empty(size // (4 + width if layout == JACOBIAN else 4) + 1)

    def columns(self):
        """Heads, results, values, arguments and numbers."""
        return (
            np.asarray(self.heads)[:self.row_count],
            np.asarray(self.results)[:self.row_count],
            np.asarray(self.values)[:self.row_count],
            np.asarray(self.arguments)[:self.argument_count],
            np.asarray(self.numbers)[:self.number_count],
        )

    def parse(self, const uint8_t[::1] data):
        """Take the whole rows at the start of `data`, and return their bytes."""
        cdef Py_ssize_t done = 0, taken = 1
        while taken and done < data.shape[0]:
            if self.layout == JACOBIAN:
                taken = self.jacobian_row(&data[done], data.shape[0] - done)
            else:
                taken = self.primal_row(&data[done], data.shape[0] - done)
            done += taken
        return done

    cdef inline int note(self, int32_t identifier) except -1:
        if identifier <= 0:
            raise BadRow(f"{identifier} is no identifier")
        self.smallest = min(self.smallest, <uint32_t>identifier)
        self.largest = max(self.largest, <uint32_t>identifier)
        return identifier

    cdef inline int check_room(self, Py_ssize_t arguments, Py_ssize_t numbers) except -1:
        if (
            self.row_count == self.row_limit
            or self.argument_count + arguments > self.arguments.shape[0]
            or self.number_count + numbers > self.numbers.shape[0]
        ):
            raise BadRow("the file has grown while it was read")
        return 0

    cdef Py_ssize_t jacobian_row(self, const uint8_t* row, Py_ssize_t size) except -1:
        if size < 5:
            return 0
        cdef int count = 0 if row[4] == INPUT_ROW else row[4], k
        if count > MAX_ARGUMENTS:
            raise BadRow(f"a statement has {count} arguments, and {MAX_ARGUMENTS} is the limit")
        if size < 5 + (4 + self.width) * count:
            return 0
        self.check_room(count, count)
        self.heads[self.row_count] = row[4]
        self.results[self.row_count] = self.note(integer_at(row))
        for k in range(count):
            self.arguments[self.argument_count + k] = self.note(integer_at(row + 5 + 4 * k))
            self.numbers[self.argument_count + k] = number_at(
                row + 5 + 4 * count + self.width * k, self.width
            )
        self.row_count += 1
        self.number_count = self.argument_count = self.argument_count + count
        return 5 + (4 + self.width) * count

    cdef Py_ssize_t primal_row(self, const uint8_t* row, Py_ssize_t size) except -1:
        cdef int results = row[0] if self.layout == PRIMAL_3 else 1
        cdef int passives = 0, count = 0, constants = 0, k
        cdef const uint8_t* first = row + (self.layout == PRIMAL_3)
        cdef Py_ssize_t end = first - row + (4 + self.width) * results + 1
        if results == 0:
            raise BadRow("a statement has no result")
        if size < end + 8:
            return 0
        cdef bint is_input = row[end - 1] == INPUT_ROW
        cdef const uint8_t* identifiers = row + end + 1
        if not is_input:
            passives, count = row[end - 1], row[end]
            end += 1 + 4 * count + self.width * passives + 1
            if size < end:
                return 0
            constants = row[end - 1]
            end += self.width * constants
        if size < end + 8:
            return 0
        cdef uint64_t key
        memcpy(&key, row + end, 8)
        if key >= 1 << 32:
            raise BadRow(f"{key} is no key of an expression")
        cdef uint8_t[256] activity
        cdef int32_t identifier
        self.check_room(count, count + constants + 1)
        for k in range(count):
            identifier = integer_at(identifiers + 4 * k)
            activity[k] = not 0 <= identifier < FIRST_ACTIVE
            if activity[k]:
                self.arguments[self.argument_count] = self.note(identifier)
                self.argument_count += 1
            elif identifier >= passives:
                raise BadRow(f"there is no passive value {identifier}")
        self.heads[self.row_count] = INPUT_ROW
        self.results[self.row_count] = self.note(integer_at(first))
        self.values[self.row_count] = number_at(first + 4 * results, self.width)
        if not is_input:
            self.take_numbers(
                (key, (<char*>activity)[:count], passives, constants), identifiers,
                identifiers + 4 * count, row + end - self.width * constants,
            )
        self.row_count += 1
        return end + 8

    cdef int take_numbers(
        self, tuple kind, const uint8_t* identifiers, const uint8_t* passives,
        const uint8_t* constants,
    ) except -1:
        known = self.known_heads.get(kind)
        if known is None:
            known = self.known_heads[kind] = self.find_head(*kind)
        cdef bytes sources
        cdef uint8_t source
        self.heads[self.row_count], sources = known
        if sources is None:
            self.check_room(0, 1 + kind[2])
            self.numbers[self.number_count] = self.values[self.row_count]
            for source in range(kind[2]):
                self.numbers[self.number_count + 1 + source] = number_at(
                    passives + self.width * source, self.width
                )
            self.number_count += 1 + kind[2]
            return 0
        for source in sources:
            if source == 255:
                self.numbers[self.number_count] = number_at(constants, self.width)
                constants += self.width
            else:
                self.numbers[self.number_count] = number_at(
                    passives + self.width * integer_at(identifiers + 4 * source), self.width
                )
            self.number_count += 1
        return 0


def read_before_written(ChunkView view not None, uint8_t[::1] states):
    """Mark each identifier: 1 if it is read before it is written, 2 once written, 4 once read."""
    cdef Columns chunk = view.columns
    cdef Py_ssize_t entry, argument = 0, k, count
    cdef uint8_t state
    with nogil:
        for entry in range(chunk.entry_count):
            count = chunk.codes[chunk.heads[entry]].arguments
            for k in range(argument, argument + count):
                state = states[chunk.arguments[k]]
                states[chunk.arguments[k]] = state | 4 | (state & 2 == 0)
            argument += count
            states[result_at(&chunk, entry)] |= 2


def binary_rows(ChunkView view not None, const uint8_t[::1] is_given, bint lists_inputs):
    """A Jacobian chunk's rows. `is_given` marks the heads of entries that are no statements."""
    cdef Columns chunk = view.columns
    rows = np.empty(5 * chunk.entry_count + 12 * chunk.argument_count + 1, np.uint8)
    cdef uint8_t[::1] data = rows
    cdef Py_ssize_t entry, argument = 0, end = 0, count
    cdef uint32_t identifier
    with nogil:
        for entry in range(chunk.entry_count):
            if is_given[chunk.heads[entry]] and not lists_inputs:
                continue
            count = chunk.codes[chunk.heads[entry]].arguments
            identifier = result_at(&chunk, entry)
            memcpy(&data[end], &identifier, 4)
            data[end + 4] = INPUT_ROW if is_given[chunk.heads[entry]] else count
            if count:
                memcpy(&data[end + 5], chunk.arguments + argument, 4 * count)
                memcpy(&data[end + 5 + 4 * count], chunk.numbers + argument, 8 * count)
            argument += count
            end += 5 + 12 * count
    return rows[:end]
