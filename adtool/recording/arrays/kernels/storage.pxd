cimport cython
cimport numpy as cnp
from libc.stdint cimport uint32_t

from ...kernels.real cimport Real
from ...kernels.recording cimport Recording


@cython.final
cdef class Storage:
    cdef readonly Recording recording  # None while nothing active was ever stored
    cdef readonly cnp.ndarray identifiers
    cdef cnp.ndarray memory
    cdef size_t start
    cdef Py_ssize_t size, itemsize
    cdef Real token  # of the operation whose identifiers are still to come
    cdef object token_target, lease
    cdef list buffers
    cdef object __weakref__

    cpdef bint contains(self, cnp.ndarray values) except -1
    cpdef settle(self)
    cpdef activate(self, Recording recording)
    cdef cnp.ndarray identifiers_at(self, cnp.ndarray values)
    cdef uint32_t* identifier_at(self, char* element) except NULL
    cdef object leased(self, kind, cnp.ndarray values)


cdef object ACTIVE_ARRAY, BUFFER

cpdef Storage storage_of(item)
cpdef cnp.ndarray values_of(array)
cpdef cnp.ndarray identifiers_of(array)
cpdef object new_array(cnp.ndarray values, identifiers=*, Recording recording=*)
cpdef object as_buffer(result)
cpdef object view_within(source, cnp.ndarray values)
