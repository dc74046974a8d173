"""The memory behind active arrays and buffers.

The values are an ordinary NumPy array, in whatever layout NumPy gave it. Their storage has one
identifier for each element of that memory. A view's identifiers follow from its address and its
strides, so the two cannot differ in layout.
"""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyTypeObject
from cpython.ref cimport Py_INCREF, PyObject

import weakref

import numpy as np

from ....errors import RecordingError

from ...kernels.real cimport hooks

cnp.import_array()

cdef extern from "numpy/arrayobject.h":
    Py_ssize_t references "Py_REFCNT"(PyObject*)
    object new_header "PyArray_NewFromDescr"(
        PyTypeObject*, cnp.dtype, int, cnp.npy_intp*, cnp.npy_intp*, void*, int, PyObject*
    )

cdef enum:
    MAX_AXES = 64

cdef cnp.dtype IDENTIFIER = np.dtype(np.uint32)
cdef cnp.ndarray NOTHING = np.empty(0)
cdef object ndarray = np.ndarray, set_class = object.__dict__["__class__"].__set__
ACTIVE_ARRAY = BUFFER = None


def set_array_types(active_array, buffer):
    global ACTIVE_ARRAY, BUFFER
    if not (active_array.__base__ is buffer.__base__ is ndarray):
        raise TypeError("both types need the layout of an ndarray")
    ACTIVE_ARRAY, BUFFER = active_array, buffer


cdef object header(
    kind, cnp.ndarray like, cnp.dtype dtype, cnp.npy_intp* strides, void* data, int flags, base
):
    """An array of `kind` and of the shape of `like`, on memory that `base` keeps alive."""
    Py_INCREF(dtype)
    array = new_header(
        <PyTypeObject*>kind, dtype, like.ndim, like.shape, strides, data, flags, NULL
    )
    cnp.set_array_base(<cnp.ndarray>array, base)
    return array


cdef object alias(kind, cnp.ndarray values, base):
    cdef int flags = cnp.PyArray_FLAGS(values) & cnp.NPY_ARRAY_WRITEABLE
    return header(kind, values, values.descr, values.strides, values.data, flags, base)


cdef (size_t, size_t) bounds(cnp.ndarray values) noexcept:
    cdef size_t first = <size_t>cnp.PyArray_DATA(values)
    cdef size_t low = first, high = first + values.itemsize
    cdef int axis
    for axis in range(values.ndim):
        if values.shape[axis] == 0:
            return first, first
        low += min((values.shape[axis] - 1) * values.strides[axis], 0)
        high += max((values.shape[axis] - 1) * values.strides[axis], 0)
    return low, high


@cython.final
cdef class Storage:
    """What all views of one array share.

    NumPy's own views of a buffer, which we never see, all refer to the `lease`. So its reference
    count tells whether other code still shares the memory.
    """

    def __cinit__(self, cnp.ndarray memory not None):
        cdef size_t end
        self.start, end = bounds(memory)
        self.memory, self.itemsize = memory, max(memory.itemsize, 1)
        self.size = (end - self.start) // self.itemsize
        self.identifiers = cnp.PyArray_ZEROS(1, <cnp.npy_intp*>&self.size, cnp.NPY_UINT32, False)

    cpdef bint contains(self, cnp.ndarray values) except -1:
        if values is None or not cnp.PyArray_EquivTypes(values.descr, self.memory.descr):
            return False
        cdef size_t low, high
        cdef int axis
        for axis in range(values.ndim):
            if values.shape[axis] > 1 and values.strides[axis] % self.itemsize:
                return False
        low, high = bounds(values)
        if low == high:
            return True
        is_inside = self.start <= low and high <= self.start + self.size * self.itemsize
        return is_inside and (low - self.start) % self.itemsize == 0

    cpdef settle(self):
        if self.token is not None:
            if self.token.cell.node >= 0:
                self.token.recording.pending.force(self.token.cell.node)
            self.token = self.token_target = None

    cpdef activate(self, Recording recording):
        """Prepare for identifiers of `recording`. The buffers on it become active arrays."""
        if recording is not None and self.recording is not None and self.recording.lends():
            hooks.borrow(self)
        if recording is None or recording is self.recording:
            return
        if self.recording is not None and self.identifiers.any():
            self.recording.accepts()  # raises in another recording
            raise recording.refuse(
                RecordingError, "values of two recordings meet. Use the .value of one of them."
            )
        if self.lease is not None:
            buffers = [buffer for known in self.buffers if (buffer := known()) is not None]
            if references(<PyObject*>self.lease) > len(buffers) + 1:
                raise recording.refuse(
                    RecordingError,
                    "an active value is stored in an array that other code still shares as plain"
                    " numbers, without derivatives. Give that code a copy of the array.",
                )
            for buffer in buffers:
                hide(buffer)
            self.lease = self.buffers = None
        self.rehome(recording)

    def rehome(self, Recording recording not None):
        """The caller sees to the identifiers."""
        self.recording = recording
        if recording.storages is not None:
            recording.storages.add(self)

    @property
    def elements(self):
        """The values, in the order of the identifiers."""
        cdef cnp.npy_intp stride = self.itemsize
        return header(
            ndarray, self.identifiers, self.memory.descr, &stride, <void*>self.start, 0, self.memory
        )

    def forget(self):
        """Make all elements passive."""
        self.settle()
        self.identifiers.fill(0)
        self.recording = None

    def export(self, cnp.ndarray values not None):
        """A plain view for other code. No active value can be stored while it lives."""
        self.forget()
        return self.leased(ndarray, values)

    cdef object leased(self, kind, cnp.ndarray values):
        if not self.contains(values):
            raise ValueError("the view lies outside the array")
        if self.lease is None:
            # NumPy follows bases to the last array, so this one hides the memory in a tuple.
            self.lease, self.buffers = alias(ndarray, NOTHING, (self.memory,)), []
        array = alias(kind, values, self.lease)
        if kind is BUFFER:
            if len(self.buffers) > 2 * references(<PyObject*>self.lease) + 16:
                self.buffers = [known for known in self.buffers if known() is not None]
            self.buffers.append(weakref.ref(array))
        return array

    cdef cnp.ndarray identifiers_at(self, cnp.ndarray values):
        cdef cnp.npy_intp[MAX_AXES] strides
        cdef int axis
        if not self.contains(values):
            raise ValueError("the view lies outside the array")
        for axis in range(values.ndim):
            strides[axis] = values.strides[axis] // self.itemsize * <Py_ssize_t>sizeof(uint32_t)
        cdef uint32_t* first = <uint32_t*>self.identifiers.data
        if cnp.PyArray_SIZE(values):
            first = self.identifier_at(values.data)
        return header(
            ndarray, values, IDENTIFIER, strides, first, cnp.NPY_ARRAY_WRITEABLE, self.identifiers
        )

    cdef uint32_t* identifier_at(self, char* element) except NULL:
        cdef Py_ssize_t offset = <size_t>element - self.start
        cdef Py_ssize_t index = offset >> 3 if self.itemsize == 8 else offset // self.itemsize
        if not 0 <= index < min(self.size, self.identifiers.shape[0]):
            raise ValueError("the element lies outside the array")
        return <uint32_t*>self.identifiers.data + index


def hide(buffer):
    """Turn a buffer into an active array, which compiled code cannot read behind our back."""
    cdef Storage storage = storage_of(buffer)
    if type(buffer) is BUFFER and storage is not None:
        buffer._values = alias(ndarray, buffer, storage.memory)
        set_class(buffer, ACTIVE_ARRAY)


cpdef Storage storage_of(item):
    """None, unless it is an active array or a buffer that may become one."""
    if type(item) is ACTIVE_ARRAY:
        return <Storage?>item._storage
    return <Storage?>item._storage if type(item) is BUFFER and hasattr(item, "_storage") else None


cpdef cnp.ndarray values_of(array):
    """An active array's or a buffer's values as a plain array, on the same memory."""
    if type(array) is ACTIVE_ARRAY:
        return <cnp.ndarray?>array._values
    return alias(ndarray, <cnp.ndarray?>array, array)


cpdef cnp.ndarray identifiers_of(array):
    """A view, not a copy. The array's pending operation gets its identifiers now."""
    cdef Storage storage = <Storage?>storage_of(array)
    storage.settle()
    return storage.identifiers_at(values_of(array))


cdef object shell(kind, cnp.ndarray values, Storage storage, base):
    if kind is BUFFER:
        array = storage.leased(BUFFER, values)
    else:
        array = alias(ACTIVE_ARRAY, NOTHING, NOTHING)
        array._values = values
    array._storage, array._base = storage, base
    return array


cpdef object new_array(cnp.ndarray values, identifiers=None, Recording recording=None):
    """An active array that takes over `values`. It copies the identifiers, with broadcasting."""
    cdef Storage storage = Storage(values)
    if identifiers is not None and recording is not None:
        storage.identifiers_at(values)[...] = identifiers
    storage.activate(recording)
    return shell(ACTIVE_ARRAY, values, storage, None)


cpdef object as_buffer(result):
    """A fresh array of floats becomes able to hold active values later. All else stays."""
    if type(result) is not ndarray or cnp.PyArray_TYPE(result) != cnp.NPY_FLOAT64:
        return result
    return shell(BUFFER, result, Storage(result), None) if cnp.PyArray_ISBEHAVED(result) else result


def as_borrowed_buffer(array):
    """A plain array of floats cannot hold active values, but what is made from this view can."""
    is_floats = type(array) is ndarray and cnp.PyArray_TYPE(array) == cnp.NPY_FLOAT64
    return array.view(BUFFER) if is_floats else array


cpdef object view_within(source, cnp.ndarray values):
    """The view of `source` that has these values, which must lie in its storage."""
    cdef Storage storage = <Storage?>storage_of(source)
    if not storage.contains(values):
        raise ValueError("the view lies outside the array")
    return shell(type(source), values, storage, source if source._base is None else source._base)
