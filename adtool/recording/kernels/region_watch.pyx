"""What regions need to know of each identifier. A recording without regions has no watch."""

cimport cython

import numpy as np


@cython.final
cdef class RegionWatch:
    """`complain(identifier, site, region)` makes the error for a value that was not declared.

    `declared` holds, for each open region that declares its inputs, the last identifier before
    it, the set of those inputs, and the region.
    """

    def __init__(self, complain):
        self.complain = complain
        self.declared = []
        self.array = np.zeros(0, np.uint8)

    cpdef reserve(self, Py_ssize_t identifier):
        cdef uint8_t[::1] states
        if identifier >= self.size:
            grown = np.zeros(2 * identifier + 1024, np.uint8)
            grown[:self.size] = self.array
            self.array = states = grown
            self.states, self.size = &states[0], states.shape[0]

    cdef int check(self, const uint32_t* arguments, Py_ssize_t count, uint32_t site) except -1:
        cdef Py_ssize_t k
        cdef uint32_t boundary
        for k in range(count):
            if arguments[k] < self.size and self.states[arguments[k]] & SEALED:
                raise self.complain(arguments[k], site, None)
        for boundary, inputs, region in self.declared:
            for k in range(count):
                if 0 < arguments[k] <= boundary and arguments[k] not in <set>inputs:
                    raise self.complain(arguments[k], site, region)
        return 0

    def check_reads(self, const uint32_t[::1] identifiers, uint32_t site):
        if identifiers.shape[0]:
            self.check(&identifiers[0], identifiers.shape[0], site)

    cdef int hold(self, uint32_t identifier) except -1:
        if identifier >= self.size:
            self.reserve(identifier)
        self.states[identifier] += self.states[identifier] & HOLDERS < HOLDERS
        return 0

    def held(self, Py_ssize_t first):
        """The identifiers from `first` on that a living real has."""
        return first + np.flatnonzero(self.array[first:] & HOLDERS)

    def seal(self, Py_ssize_t first, Py_ssize_t last, set outputs):
        cdef Py_ssize_t identifier
        self.reserve(last)
        for identifier in range(first, last + 1):
            if identifier not in outputs:
                self.states[identifier] |= SEALED
