"""Appends entries to the open chunk, and interns their shapes and heads."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport UINT32_MAX

import numpy as np

from ..errors import RecordingError

from .program cimport GUARD, Program, Role
from .operations cimport ARGUMENT

# A chunk is small enough for its partials to stay in the cache between two passes.
cdef enum:
    CHUNK_ENTRIES = 65536
    CHUNK_VALUES = 524288
    KEY_PREFIX = 8  # the bytes of a HeadKey before its shape


cdef object copy_out(const void* data, Py_ssize_t count, dtype):
    return np.frombuffer((<const char*>data)[:count * dtype().itemsize], dtype)


@cython.final
cdef class TapeWriter:
    """Hands each full chunk to `sink(heads, arguments, numbers, results)`."""

    def __init__(self, sink):
        self.sink = sink
        self.shapes, self.head_rows, self.programs, self.head_programs = [], [], [], []
        self.shape_indices, self.head_indices = {}, {}
        self.first_result = 1
        self.heads = <uint32_t*>PyMem_Malloc(CHUNK_ENTRIES * sizeof(uint32_t))
        self.arguments = <uint32_t*>PyMem_Malloc(CHUNK_VALUES * sizeof(uint32_t))
        self.numbers = <double*>PyMem_Malloc(CHUNK_VALUES * sizeof(double))
        if self.heads == NULL or self.arguments == NULL or self.numbers == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.heads)
        PyMem_Free(self.arguments)
        PyMem_Free(self.numbers)

    cdef Py_ssize_t intern(self, const HeadKey* key, int length) except -1:
        """The index of the head whose postfix expression has `length` tokens."""
        cdef bytes whole = (<const char*>key)[:KEY_PREFIX + 1 + length]
        head = self.head_indices.get(whole)
        if head is None:
            shape = self.shape_indices.setdefault(whole[KEY_PREFIX:], len(self.shapes))
            if shape == len(self.shapes):
                postfix = whole[KEY_PREFIX + 1:]
                self.shapes.append((key.role, postfix))
                self.programs.append(Program(<Role>key.role, postfix, postfix.count(ARGUMENT)))
            head = self.head_indices[whole] = len(self.head_rows)
            self.head_rows.append((shape, key.site, key.new_calls))
            self.head_programs.append(self.programs[shape])
        return head

    cdef const Code* code_of(self, Py_ssize_t head) noexcept:
        return &(<Program>self.head_programs[head]).code

    cdef Py_ssize_t append(
        self, Py_ssize_t head, const uint32_t* arguments, const double* numbers, int number_count
    ) except -1:
        """Returns the identifier of the entry's result, or 0 for a guard."""
        cdef const Code* code = self.code_of(head)
        cdef int k
        if (
            self.entry_count == CHUNK_ENTRIES
            or self.argument_count + code.arguments > CHUNK_VALUES
            or self.number_count + number_count > CHUNK_VALUES
        ):
            self.close_chunk()
        self.heads[self.entry_count] = head
        for k in range(code.arguments):
            self.arguments[self.argument_count + k] = arguments[k]
        for k in range(number_count):
            self.numbers[self.number_count + k] = numbers[k]
        self.entry_count += 1
        self.argument_count += code.arguments
        self.number_count += number_count
        self.position += 1
        if code.role == GUARD:
            return 0
        self.identifier_count += 1
        return self.identifier_count

    cpdef close_chunk(self):
        if self.identifier_count > UINT32_MAX - 2 * CHUNK_ENTRIES:
            raise RecordingError(
                "The recording has used up its 4.29 billion identifiers. Record it in parts."
            )
        if self.entry_count:
            self.sink(
                copy_out(self.heads, self.entry_count, np.uint32),
                copy_out(self.arguments, self.argument_count, np.uint32),
                copy_out(self.numbers, self.number_count, np.float64),
                range(self.first_result, self.identifier_count + 1),
            )
            self.entry_count = self.argument_count = self.number_count = 0
            self.first_result = self.identifier_count + 1
