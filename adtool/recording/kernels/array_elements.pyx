"""The active array's buffers, and the way from its elements to reals and back."""

cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_Check
from libc.stdint cimport uint32_t

import numbers

import numpy as np

from .real cimport BOOLEAN, FLOAT, Real, new_real
from .recording cimport Recording

cdef object float64 = np.float64, bool_ = np.bool_, integer = np.integer


@cython.final
cdef class Storage:
    """What all views of one array share."""

    cdef public Recording recording  # None while nothing active was ever stored
    cdef public Real token  # of the operation whose identifiers are still to come
    cdef public object token_target, exports
    cdef readonly object identifiers
    cdef object __weakref__

    def __init__(self, identifiers):
        self.identifiers = identifiers

    cpdef settle(self):
        if self.token is not None:
            if self.token.cell.node >= 0:
                self.token.recording.pending.force(self.token.cell.node)
            self.token = None


cdef object element(Recording recording, double value, uint32_t identifier, bint is_boolean):
    if identifier:
        return new_real(recording, value, identifier, BOOLEAN if is_boolean else FLOAT)
    return bool_(value) if is_boolean else float64(value)


cdef class Elements:
    """Values and identifiers of one shape and layout. Reads and writes single elements itself,
    and leaves the rest to its subclass's `_select`, `_assign` and `_export`."""

    cdef readonly object _values, _identifiers
    cdef readonly Storage _storage
    cdef readonly bint _is_boolean
    cdef Py_buffer value_buffer, identifier_buffer
    cdef bint has_buffers
    cdef double* value
    cdef uint32_t* identifier

    def __init__(self, values, identifiers, Storage storage not None, bint is_boolean=False):
        self.release()
        self._values, self._identifiers = values, identifiers
        self._storage, self._is_boolean = storage, is_boolean

    def __dealloc__(self):
        self.release()

    cdef void release(self) noexcept:
        if self.has_buffers:
            PyBuffer_Release(&self.value_buffer)
            PyBuffer_Release(&self.identifier_buffer)
            self.has_buffers = False

    cdef bint find(self, key) except -1:
        """Point at the element, if the key is a whole number in range for each axis."""
        if not self.has_buffers:
            PyObject_GetBuffer(self._values, &self.value_buffer, PyBUF_STRIDES)
            PyObject_GetBuffer(self._identifiers, &self.identifier_buffer, PyBUF_STRIDES)
            self.has_buffers = True
        cdef bint is_tuple = type(key) is tuple
        if (len(<tuple>key) if is_tuple else 1) != self.value_buffer.ndim:
            return False
        cdef char* value = <char*>self.value_buffer.buf
        cdef char* identifier = <char*>self.identifier_buffer.buf
        cdef Py_ssize_t axis, index, length
        for axis in range(self.value_buffer.ndim):
            part = (<tuple>key)[axis] if is_tuple else key
            if type(part) is not int and not isinstance(part, integer):
                return False
            index, length = part, self.value_buffer.shape[axis]
            if not -length <= index < length:
                return False
            index += length if index < 0 else 0
            value += index * self.value_buffer.strides[axis]
            identifier += index * self.identifier_buffer.strides[axis]
        self._storage.settle()
        self.value, self.identifier = <double*>value, <uint32_t*>identifier
        return True

    def __getitem__(self, key):
        if not self.find(key):
            return self._select(key)
        return element(self._storage.recording, self.value[0], self.identifier[0], self._is_boolean)

    def __setitem__(self, key, number):
        cdef Recording recording = self._storage.recording
        cdef bint is_own = type(number) is Real and (<Real>number).recording is recording
        if not (is_own or PyFloat_Check(number)) or self._is_boolean:
            self._assign(key, number)
        elif not self.find(key) or self.value_buffer.readonly:
            self._assign(key, number)
        elif is_own:
            self.identifier[0], self.value[0] = number.identifier, (<Real>number).cell.value
        else:
            self.identifier[0], self.value[0] = 0, number

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return map(self.__getitem__, range(len(self._values)))

    def __getbuffer__(self, Py_buffer* buffer, int flags):
        PyObject_GetBuffer(self._export(flags & PyBUF_WRITABLE != 0), buffer, flags)


def to_scalars(
    Recording recording, const double[::1] values, const uint32_t[::1] identifiers, bint is_boolean
):
    return [
        element(recording, values[k], identifiers[k], is_boolean) for k in range(values.shape[0])
    ]


def from_scalars(list scalars):
    """Their values, their identifiers and the set of their recordings."""
    cdef double[::1] values = np.empty(len(scalars))
    cdef uint32_t[::1] identifiers = np.zeros(len(scalars), np.uint32)
    cdef set recordings = set()
    cdef Py_ssize_t k
    for k, scalar in enumerate(scalars):
        if type(scalar) is Real:
            values[k], identifiers[k] = (<Real>scalar).cell.value, scalar.identifier
            recordings.add((<Real>scalar).recording)
        elif PyFloat_Check(scalar) or isinstance(scalar, (numbers.Real, bool_)):
            values[k] = scalar
        else:
            raise TypeError(f"must be a real number, not {type(scalar).__name__}")
    return np.asarray(values), np.asarray(identifiers), recordings - {None}


cpdef bint holds(item, tuple kinds) except -1:
    """Whether an object of one of these very types is within lists, tuples or object arrays."""
    if type(item) in kinds:
        return True
    if type(item) is np.ndarray and item.dtype.kind == "O":
        item = item.flat
    elif not isinstance(item, (list, tuple)):
        return False
    for part in item:
        if type(part) is not float and holds(part, kinds):
            return True
    return False
