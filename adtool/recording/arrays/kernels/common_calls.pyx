"""The commonest calls on arrays, without any Python of ours.

NumPy's own call on the plain values comes first here too. Each function gives None for a call that
is not that simple, which then takes the general way of arrays/following.py.
"""

cimport numpy as cnp
from cpython.float cimport PyFloat_Check
from libc.stdint cimport uint32_t

import numpy as np

from ....core.operations cimport OP_add, OP_divide, OP_multiply, OP_subtract, OPERATION_TABLE
from ....core.program cimport MAX_ARGUMENTS
from ...kernels.array_writer cimport Elements
from ...kernels.real cimport NUMPY, WHOLE, Real, adopt, new_real, operate
from ...kernels.recording cimport call_quietly
from .operands cimport holds_ours, identifiers_within, plain_within
from .pending_arrays cimport ending_of_sums, record_elements, write_chains
from .storage cimport (
    ACTIVE_ARRAY, BUFFER, as_buffer, identifiers_of, new_array, storage_of, values_of, view_within
)

cnp.import_array()

cdef enum:
    SMALL_MATRIX = 32  # elements: its product is never smaller as a low-level function

cdef object ndarray = np.ndarray, float64 = np.float64, bool_ = np.bool_, integer = np.integer


cdef bint are_ordinary(operands, Recording recording) except -1:
    """Whether all are real numbers or arrays of them, and any that is active is the recording's."""
    for operand in operands:
        if type(operand) is Real:
            if (<Real>operand).recording is not recording:
                return False
        elif type(operand) is ACTIVE_ARRAY:
            if storage_of(operand).recording is not recording:
                return False
        elif type(operand) is ndarray or type(operand) is BUFFER:
            if not cnp.PyArray_ISNUMBER(operand) or cnp.PyArray_ISCOMPLEX(operand):
                return False
        elif not isinstance(operand, (float, int, integer, bool_)):
            return False
    return True


cdef object elementwise(Recording recording, function, int operation, tuple operands, into):
    """`function(*operands)`, recorded as one operation. None if it is not that simple."""
    if not holds_ours(operands):
        if into is not None or not holds_ours(operands, True):
            return None
        result = function(*plain_within(operands))
        return result if recording is None else as_buffer(result)
    if operation < 0 or recording is None or not are_ordinary(operands, recording):
        return None
    if recording.catches_numpy_errors():
        return None
    if operation in (OP_add, OP_subtract, OP_multiply, OP_divide) and into is None:
        if is_double(operands[0]) and is_double(operands[1]):  # IEEE 754 leaves NumPy no choice
            scalar = operate(operation, operands[0], operands[1], None)
            (<Real>scalar).kind = NUMPY
            return scalar
    try:
        result = call_quietly(function, plain_within(operands))
    except Exception:
        return None  # for the whole call to raise what it raises
    cdef bint is_condition = OPERATION_TABLE[operation].is_condition
    if type(result) is (bool_ if is_condition else float64) and into is None:
        scalar = operate(operation, operands[0], operands[len(operands) - 1], None)
        return None if scalar is NotImplemented else adopt(scalar, result)
    if type(result) is not ndarray:
        return None
    if cnp.PyArray_TYPE(result) != <int>(cnp.NPY_BOOL if is_condition else cnp.NPY_FLOAT64):
        return None
    if into is not None and not takes(into, result):
        return None
    return record_elements(recording, operation, operands, result, into)


cdef inline bint is_double(number) noexcept:
    return not (<Real>number).kind & WHOLE if type(number) is Real else PyFloat_Check(number)


cdef bint takes(into, cnp.ndarray result) except -1:
    if storage_of(into) is None:
        return False
    cdef cnp.ndarray target = values_of(into)
    return (
        cnp.PyArray_ISWRITEABLE(target)
        and cnp.PyArray_TYPE(target) == cnp.PyArray_TYPE(result)
        and cnp.PyArray_SAMESHAPE(target, result)
    )


cdef bint is_float_array(item, int most_axes) except -1:
    if type(item) is not ACTIVE_ARRAY and type(item) is not ndarray and type(item) is not BUFFER:
        return False
    cdef cnp.ndarray values = values_of(item) if type(item) is ACTIVE_ARRAY else item
    return (
        0 < values.ndim <= most_axes
        and cnp.PyArray_SIZE(values) > 0
        and cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT64
        and cnp.PyArray_ISBEHAVED_RO(values)
    )


cdef bint point_at(Elements* leaves, int gap, array, int axis) except -1:
    """Leaf `gap * k` gets the elements at k along the axis. False if one is a constant zero."""
    cdef cnp.ndarray values = values_of(array) if type(array) is ACTIVE_ARRAY else array
    cdef uint32_t* identifiers = NULL
    if type(array) is ACTIVE_ARRAY:
        identifiers = <uint32_t*>identifiers_of(array).data
    cdef Py_ssize_t along = values.strides[axis] // 8, k, row
    cdef Py_ssize_t rows = values.shape[1 - axis] if values.ndim == 2 else 1
    cdef Py_ssize_t step = values.strides[1 - axis] // 8 if values.ndim == 2 else 0
    cdef Elements* leaf
    for k in range(values.shape[axis]):
        leaf = &leaves[gap * k]
        leaf.values, leaf.step = <double*>values.data + k * along, step
        leaf.identifiers = identifiers + k * along if identifiers else NULL
        for row in range(rows if gap > 1 else 0):
            if leaf.values[row * step] == 0 and not (identifiers and leaf.identifiers[row * step]):
                return False
    return True


cdef object sums_of(Recording recording, Elements* leaves, int terms, int factors, values):
    """`values` are NumPy's: a scalar or a vector."""
    cdef bytes ending = ending_of_sums(cnp.PyArray_FROM_O(values))
    cdef cnp.ndarray identifiers = write_chains(
        recording, OP_add, leaves, terms, factors, values.size, ending
    )
    if type(values) is ndarray:
        return new_array(values, identifiers, recording)
    cdef uint32_t identifier = (<uint32_t*>identifiers.data)[0]
    return new_real(recording, values, identifier, NUMPY) if identifier else values


cdef bint may_record(Recording recording, operands) except -1:
    return (
        recording is not None
        and are_ordinary(operands, recording)
        and holds_ours(operands)
        and not recording.catches_numpy_errors()
    )


cdef object summed(Recording recording, function, array, axis):
    """The sum of a vector, or of a matrix along an axis."""
    cdef Elements[MAX_ARGUMENTS] leaves
    if not (is_float_array(array, 1 if axis is None else 2) and may_record(recording, (array,))):
        return None
    cdef cnp.ndarray values = values_of(array)
    if axis is not None and not (type(axis) is int and -values.ndim <= axis < values.ndim):
        return None
    cdef int along = (axis or 0) % <object>values.ndim
    if not 1 < values.shape[along] <= MAX_ARGUMENTS:
        return None
    point_at(leaves, 1, array, along)
    sums = call_quietly(function, (values, axis))
    return sums_of(recording, leaves, values.shape[along], 1, sums)


cdef object multiplied(Recording recording, function, a, b):
    """The product of two vectors, or of a small matrix and a vector."""
    cdef Elements[MAX_ARGUMENTS] leaves
    if not (is_float_array(a, 2) and is_float_array(b, 2) and may_record(recording, (a, b))):
        return None
    cdef tuple plain = plain_within((a, b))
    cdef cnp.ndarray left = plain[0], right = plain[1]
    cdef Py_ssize_t terms = right.shape[0]
    if terms != left.shape[left.ndim - 1] or 2 * terms > MAX_ARGUMENTS:
        return None
    if left.ndim + right.ndim > 2 + (max(left.size, right.size) <= SMALL_MATRIX):
        return None
    if not (point_at(leaves, 2, a, left.ndim - 1) and point_at(leaves + 1, 2, b, 0)):
        return None
    return sums_of(recording, leaves, terms, 2, call_quietly(function, plain))


cdef object moved(Recording recording, function, source, tuple others, dict options):
    """A function that moves the elements of one array, or of a flat list of arrays or numbers."""
    if recording is None or holds_ours((others, *options.values())):
        return None
    cdef bint is_list = type(source) is list or type(source) is tuple
    if not (is_list or type(source) is ACTIVE_ARRAY):
        return None
    if not (are_ordinary(source if is_list else (source,), recording) and holds_ours(source)):
        return None
    plain = plain_within(source)
    values = function(plain, *others, **options)
    if type(values) is not ndarray:
        return None
    if not is_list and (values is plain or storage_of(source).contains(values)):
        return source if values is plain else view_within(source, values)
    if cnp.PyArray_TYPE(values) != cnp.NPY_FLOAT64 or values.base is not None:
        return None
    return new_array(values, function(identifiers_within(source), *others, **options), recording)


cdef bint assigned(Recording recording, array, key, source) except -1:
    """`array[key] = source`, for a basic key and an array of floats that is active already."""
    if recording is None or type(array) is not ACTIVE_ARRAY or not is_float_array(array, 64):
        return False
    if not are_ordinary((array, source), recording):
        return False
    if type(key) is int and storage_of(source) is storage_of(array):
        return False  # it may be a shuffle's swap
    identifiers, slots = identifiers_within(source), identifiers_of(array)
    values_of(array)[key] = plain_within(source)
    slots[key] = identifiers
    return True
