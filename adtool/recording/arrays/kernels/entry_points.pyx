"""Where calls on arrays arrive. The commonest stay in C, and the rest go on to `hooks`."""

cimport cython
cimport numpy as cnp
from cpython.buffer cimport PyBUF_WRITABLE, PyObject_GetBuffer
from cpython.float cimport PyFloat_Check

import operator

import numpy as np

from ....core.operations import CODES

from ....core.operations cimport OP_add, OP_multiply
from ...kernels.callstack cimport NEW_PASS, REDUCTION
from ...kernels.real cimport NUMPY, Real, hooks, new_real
from ...kernels.recording cimport Recording, running_recording
from .common_calls cimport assigned, elementwise, moved, multiplied, summed
from .operands cimport holds_ours, plain_within
from .storage cimport ACTIVE_ARRAY, BUFFER, Storage, storage_of, values_of, view_within

cnp.import_array()

cdef extern from "numpy/arrayobject.h":
    object PyArray_Scalar(void*, cnp.dtype, object)
    object PyMethod_New(object, object)

cdef object ndarray = np.ndarray, integer = np.integer, matmul = np.matmul, where = np.where
cdef tuple SUMS = (np.sum, ndarray.sum), DOTS = (np.dot, ndarray.dot)
cdef int WHERE = CODES["where"]
cdef dict operations = {}  # by ufunc: its code, or -1


cdef int operation_of(ufunc) except -2:
    if ufunc not in operations:
        operations[ufunc] = hooks.operation_code(ufunc)
    return operations[ufunc]


cdef Recording begin(int operation):
    """Called once for each of the model's operations. Its parts then share a statement."""
    cdef Recording recording = running_recording()
    if recording is not None:
        recording.locate(REDUCTION if operation in (OP_add, OP_multiply) else NEW_PASS)
    return recording


def call_ufunc(ufunc, method, tuple inputs not None, dict options not None):
    cdef int operation = operation_of(ufunc)
    cdef Recording recording = begin(operation)
    out = options.get("out", (None,))
    if method == "__call__" and len(options) == (out[0] is not None) and len(inputs) == ufunc.nin:
        if ufunc.nout == 1:
            if (result := simple_call(recording, ufunc, ufunc, inputs, out[0])) is not None:
                return result
    return hooks.follow_ufunc(ufunc, method, inputs, options)


cdef object simple_call(Recording recording, function, ufunc, tuple operands, into):
    if ufunc is matmul and into is None:
        return multiplied(recording, function, operands[0], operands[1])
    return elementwise(recording, function, operation_of(ufunc), operands, into)


cdef object simple_function(Recording recording, function, tuple arguments, dict options):
    cdef Py_ssize_t count = len(arguments)
    if count == 0 or len(options) > ("axis" in options):
        return None
    if count <= hooks.plain_parameters_of_move(function):
        return moved(recording, function, arguments[0], arguments[1:], options)
    if function in SUMS and count + len(options) <= 2:
        axis = arguments[1] if count == 2 else options.get("axis")
        return summed(recording, ndarray.sum, arguments[0], axis)
    if function in DOTS and count == 2 and not options:
        return multiplied(recording, function, arguments[0], arguments[1])
    if function is where and count == 3 and not options and type(arguments[0]) is ACTIVE_ARRAY:
        return elementwise(recording, where, WHERE, arguments, None)
    return None


def call_function(function, tuple arguments not None, dict options not None):
    result = simple_function(begin(-1), function, arguments, options)
    return hooks.follow(function, arguments, options) if result is None else result


@cython.final
cdef class Operator:
    """An array's operator, such as `operator.mul` with `np.multiply`."""

    cdef object function, in_place, ufunc
    cdef bint is_reflected

    def __init__(self, function, ufunc, bint is_reflected=False, in_place=None):
        self.function, self.ufunc = function, ufunc
        self.is_reflected, self.in_place = is_reflected, in_place

    def __get__(self, array, owner):
        return self if array is None else PyMethod_New(self, array)

    def __call__(self, *operands):
        if len(operands) != self.ufunc.nin:
            raise TypeError(f"expected {self.ufunc.nin} operands, got {len(operands)}")
        if self.is_reflected:
            operands = operands[::-1]
        into = None if self.in_place is None else operands[0]
        if into is not None and not holds_ours(operands):
            values = values_of(into)
            result = self.in_place(values, plain_within(operands[1]))
            return into if result is values else result
        recording = begin(operation_of(self.ufunc))
        result = simple_call(recording, self.function, self.ufunc, operands, into)
        if result is None:
            return hooks.follow_operator(self.function, self.ufunc, operands, self.in_place)
        return result


@cython.final
cdef class Method:
    """One of ndarray's methods, for active arrays and buffers."""

    cdef object plain

    def __init__(self, plain):
        self.plain = plain

    def __get__(self, array, owner):
        return self if array is None else PyMethod_New(self, array)

    def __call__(self, *arguments, **options):
        return call_function(self.plain, arguments, options)


cdef class StandInBase:
    """What the name of one of NumPy's functions means while recording."""

    cdef readonly object plain
    cdef bint is_ufunc

    def __init__(self, plain):
        self.plain, self.is_ufunc = plain, isinstance(plain, np.ufunc)

    def __call__(self, *arguments, **options):
        if running_recording() is None:
            return self.plain(*arguments, **options)
        if not self.is_ufunc:
            if holds_ours(arguments) or holds_ours(tuple(options.values())):
                result = simple_function(begin(-1), self.plain, arguments, options)
                if result is not None:
                    return result
            return self.call(arguments, options)
        for argument in arguments:
            is_nest = type(argument) is ndarray or isinstance(argument, (list, tuple))
            if is_nest and holds_ours(argument):
                begin(-1)
                return self.call(arguments, options)
        return self.plain(*arguments, **options)


cdef char* element_at(cnp.ndarray values, key) except? NULL:
    """The address of a float, if the key is a whole number in range for each axis."""
    cdef bint is_tuple = type(key) is tuple
    if (len(<tuple>key) if is_tuple else 1) != values.ndim:
        return NULL
    if cnp.PyArray_TYPE(values) != cnp.NPY_FLOAT64 or not cnp.PyArray_ISBEHAVED_RO(values):
        return NULL
    cdef char* element = values.data
    cdef Py_ssize_t axis, index
    for axis in range(values.ndim):
        part = (<tuple>key)[axis] if is_tuple else key
        if type(part) is not int and not isinstance(part, integer):
            return NULL
        if not -values.shape[axis] <= part < values.shape[axis]:
            return NULL
        index = part
        element += (index + values.shape[axis] if index < 0 else index) * values.strides[axis]
    return element


cdef bint is_basic(key) noexcept:
    """Whether indexing by it gives a view or an element."""
    if type(key) is tuple:
        for part in <tuple>key:
            if type(part) is tuple or not is_basic(part):
                return False
        return True
    return type(key) is slice or type(key) is int or key is None or key is Ellipsis


cdef inline cnp.ndarray memory_of(array):
    return <cnp.ndarray>array if type(array) is BUFFER else values_of(array)


cdef class ArraySlots:
    """What active arrays and buffers share. It has no fields, as their layout is ndarray's."""

    def __getitem__(self, key):
        cdef Storage storage = storage_of(self)
        cdef cnp.ndarray values = memory_of(self)
        cdef char* element = element_at(values, key)
        if element != NULL:
            if storage is not None and storage.recording is not None:
                storage.settle()
                if identifier := storage.identifier_at(element)[0]:
                    return new_real(storage.recording, (<double*>element)[0], identifier, NUMPY)
            return PyArray_Scalar(element, values.descr, values)
        if storage is not None and is_basic(key):
            view = values_of(self)[key]
            if type(view) is ndarray:
                return view_within(self, view)
        result = moved(running_recording(), operator.getitem, self, (key,), {})
        return hooks.select(self, key) if result is None else result

    def __setitem__(self, key, number):
        cdef Storage storage = storage_of(self)
        cdef cnp.ndarray values = memory_of(self)
        cdef char* element = NULL
        cdef bint is_own = (
            type(number) is Real
            and storage is not None
            and (<Real>number).recording is storage.recording
        )
        if storage is not None and (is_own or PyFloat_Check(number)):
            element = element_at(values, key) if cnp.PyArray_ISWRITEABLE(values) else NULL
        if element == NULL:
            if not (is_basic(key) and assigned(running_recording(), self, key, number)):
                hooks.assign(self, key, number)
            return
        storage.settle()
        storage.identifier_at(element)[0] = number.identifier if is_own else 0
        (<double*>element)[0] = (<Real>number).cell.value if is_own else number

    def __delitem__(self, key):
        del values_of(self)[key]  # raises

    def __len__(self):
        return len(values_of(self))

    def __iter__(self):
        iter(values_of(self))  # raises if there is no axis
        return map(self.__getitem__, range(len(self)))

    def __getbuffer__(self, Py_buffer* buffer, int flags):
        PyObject_GetBuffer(hooks.export_buffer(self, flags & PyBUF_WRITABLE != 0), buffer, flags)

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function, types, arguments, options):
        return call_function(function, arguments, options)

    def __array_finalize__(self, source):
        # Compiled code has made a view of a buffer. This counts it among those who share it.
        if type(self) is BUFFER and type(source) is BUFFER:
            if not cnp.PyArray_CHKFLAGS(<cnp.ndarray>self, cnp.NPY_ARRAY_OWNDATA):
                self._values = values_of(source)
