"""CoDiPack's text rows to its binary rows, and back."""

cimport cython
from cpython.conversion cimport PyOS_double_to_string
from cpython.exc cimport PyErr_Clear
from cpython.mem cimport PyMem_Free
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdio cimport sprintf
from libc.string cimport memcpy

from .binary_rows cimport INPUT_ROW, JACOBIAN, PRIMAL_3, RowLayout

from .binary_rows import BadRow

cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, void* overflow)

cdef enum:
    LONGEST_ROW = 16384


@cython.final
cdef class Transcoder:
    """Feeds the rows of a text to a row parser. `line` is that of the row at hand."""

    cdef RowLayout layout
    cdef const char* cursor
    cdef uint8_t[LONGEST_ROW] row
    cdef Py_ssize_t size
    cdef bytearray rows
    cdef public Py_ssize_t line
    cdef readonly list lines
    cdef readonly bint saw_function

    def __init__(self, RowLayout layout, Py_ssize_t line):
        self.layout, self.line = layout, line

    def transcode(self, bytes text):
        """The binary rows of lines that each end in a newline. `lines` says where each was."""
        cdef const char* end = <const char*>text + len(text)
        self.cursor, self.rows, self.lines = text, bytearray(), []
        while self.cursor < end:
            if self.peek() != b"\n":
                if self.layout == JACOBIAN:
                    self.jacobian_row()
                else:
                    self.primal_row()
                if self.peek() != b"\n":
                    raise self.expected("the end of the row")
            self.cursor += 1
            self.line += 1
        return self.rows

    cdef inline char peek(self) noexcept:
        while self.cursor[0] == b" " or self.cursor[0] == b"\t":
            self.cursor += 1
        return self.cursor[0]

    cdef object expected(self, str what):
        cdef int length = 0
        self.peek()
        while length < 24 and self.cursor[length] not in b" \t\n\0":
            length += 1
        found = repr(self.cursor[:length].decode("latin-1")) if length else "the end of the row"
        return BadRow(f"expected {what}, found {found}")

    cdef inline int skip(self, char bracket) except -1:
        if self.peek() != bracket:
            raise self.expected(f"'{chr(bracket)}'")
        self.cursor += 1
        return 0

    cdef inline void put(self, const void* data, int size) noexcept:
        memcpy(&self.row[self.size], data, size)
        self.size += size

    cdef int finish_row(self) except -1:
        self.rows += (<char*>self.row)[:self.size]
        self.lines.append(self.line)
        self.size = 0
        return 0

    cdef int64_t whole(self, int64_t limit, str what) except -1:
        self.peek()
        cdef const char* end = self.cursor
        cdef int64_t value = 0
        while b"0" <= end[0] <= b"9" and value <= limit:
            value = 10 * value + (end[0] - 48)
            end += 1
        if end == self.cursor or value > limit or end[0] not in b" \t\n[]":
            raise self.expected(what)
        self.cursor = end
        return value

    cdef int count(self) except -1:
        cdef uint8_t value = self.whole(255, "a count up to 255")
        self.put(&value, 1)
        return value

    cdef int identifiers(self, int count) except -1:
        cdef int32_t value
        for _ in range(count):
            value = self.whole(0x7FFFFFFF, "an identifier")
            self.put(&value, 4)
        return 0

    cdef int numbers(self, int count) except -1:
        cdef char* end
        cdef double value
        for _ in range(count):
            self.peek()
            value = PyOS_string_to_double(self.cursor, &end, NULL)
            if end == self.cursor or end[0] not in b" \t\n]":
                PyErr_Clear()
                raise self.expected("a number")
            self.cursor = end
            self.put(&value, 8)
        return 0

    cdef int listed(self, int count, bint are_identifiers) except -1:
        self.skip(b"[")
        if are_identifiers:
            self.identifiers(count)
        else:
            self.numbers(count)
        return self.skip(b"]")

    cdef bint is_function_row(self) noexcept:
        """Whether the row begins `count [ ... ] count`, as that of an external function does."""
        cdef const char* place = self.cursor
        while place[0] in b"0123456789 \t":
            place += 1
        if place[0] != b"[":
            return False
        while place[0] not in b"]\n":
            place += 1
        while place[0] in b"] \t":
            place += 1
        return b"0" <= place[0] <= b"9"

    cdef int function_row(self) except -1:
        """It holds no derivative, so its results become inputs that the IO file does not list."""
        cdef uint8_t one = 1, mark = INPUT_ROW
        cdef double unknown = NAN
        cdef int64_t key = 0, count = self.whole(0x7FFFFFFF, "a count")
        self.saw_function = True
        self.skip(b"[")
        for _ in range(count):
            self.put(&one, self.layout == PRIMAL_3)
            self.identifiers(1)
            self.put(&unknown, 0 if self.layout == JACOBIAN else 8)
            self.put(&mark, 1)
            self.put(&key, 0 if self.layout == JACOBIAN else 8)
            self.finish_row()
        self.skip(b"]")
        count = self.whole(0x7FFFFFFF, "a count")
        self.skip(b"[")
        for _ in range(count):
            self.whole(0x7FFFFFFF, "an identifier")
        return self.skip(b"]")

    cdef int jacobian_row(self) except -1:
        if self.is_function_row():
            return self.function_row()
        self.identifiers(1)
        cdef int count = self.count()
        self.listed(0 if count == INPUT_ROW else count, True)
        if count != INPUT_ROW and (count or self.peek() == b"["):
            self.listed(count, False)
        return self.finish_row()

    cdef int primal_row(self) except -1:
        cdef int count
        if self.is_function_row():
            return self.function_row()
        if self.layout == PRIMAL_3:
            count = self.count()
            self.listed(count, True)
            self.listed(count, False)
        else:
            self.identifiers(1)
            self.numbers(1)
        count = self.count()
        if count != INPUT_ROW:
            self.listed(self.count(), True)
            self.listed(count, False)
            self.listed(self.count(), False)
        self.skip(b"[")
        cdef int64_t key = self.whole(0xFFFFFFFF, "a key")
        self.put(&key, 8)
        self.skip(b"]")
        return self.finish_row()


def jacobian_text(const uint8_t[::1] rows):
    """Binary Jacobian rows as text, with all 17 digits. Each row starts a new line."""
    text = bytearray(6 * rows.shape[0] + 1)
    cdef char* end = text
    cdef Py_ssize_t row = 0, count, k
    cdef int32_t identifier
    cdef double partial
    cdef char* digits
    while row < rows.shape[0]:
        memcpy(&identifier, &rows[row], 4)
        count = 0 if rows[row + 4] == INPUT_ROW else rows[row + 4]
        end += sprintf(end, "\n%d  %d  [", identifier, rows[row + 4])
        for k in range(count):
            memcpy(&identifier, &rows[row + 5 + 4 * k], 4)
            end += sprintf(end, " %d ", identifier)
        end += sprintf(end, "]") if rows[row + 4] == INPUT_ROW else sprintf(end, "]  [")
        for k in range(count):
            memcpy(&partial, &rows[row + 5 + 4 * count + 8 * k], 8)
            digits = PyOS_double_to_string(partial, b"e", 16, 0, NULL)
            end += sprintf(end, " %s ", digits)
            PyMem_Free(digits)
        if rows[row + 4] != INPUT_ROW:
            end += sprintf(end, "]")
        row += 5 + 12 * count
    return text[:end - <char*>text]
