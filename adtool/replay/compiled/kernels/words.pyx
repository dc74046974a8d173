"""A vector that grows."""

cimport cython
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

import numpy as np


@cython.final
cdef class Words:
    def __dealloc__(self):
        free(self.data)

    cdef int32_t* extend(self, Py_ssize_t count) except NULL:
        """Room for that many more, which holds until the next call."""
        cdef int32_t* grown
        if self.size + count >= self.capacity:
            grown = <int32_t*>realloc(self.data, 8 * (self.size + count + 16))
            if grown == NULL:
                raise MemoryError
            self.data, self.capacity = grown, 2 * (self.size + count + 16)
        self.size += count
        return self.data + self.size - count

    def array(self):
        result = np.empty(self.size, np.int32)
        if self.size:
            memcpy(<void*><size_t>result.ctypes.data, self.data, 4 * self.size)
        return result
