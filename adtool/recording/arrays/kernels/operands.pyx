"""Walks the arguments of NumPy's functions: lists and tuples of numbers and arrays."""

cimport numpy as cnp
from cpython.complex cimport PyComplex_Check
from cpython.object cimport PyObject_TypeCheck, PyTypeObject

import numpy as np

from ...kernels.real cimport Real, hooks, plain_value
from ...kernels.recording cimport Recording
from .storage cimport ACTIVE_ARRAY, BUFFER, identifiers_of, storage_of, values_of

cnp.import_array()

cdef enum:
    DEEPEST = 70  # NumPy refuses more than 64 axes, and so a list that holds itself

cdef object ndarray = np.ndarray, uint32 = np.uint32, PASSIVE = np.uint32(0)


class Composite:
    """An active object that is made of reals or active arrays, which are its `parts()`.

    `plain()` is what the plain run has in its place.
    """

    is_complex = False


cdef object COMPOSITE = Composite


cdef inline bint is_composite(item) noexcept:
    return PyObject_TypeCheck(item, <PyTypeObject*>COMPOSITE)


cdef inline bint is_nest(item, int depth) noexcept:
    return isinstance(item, (list, tuple)) and depth < DEEPEST


cdef inline bint is_of_objects(item) noexcept:
    return type(item) is ndarray and cnp.PyArray_ISOBJECT(item)


cdef int find(item, list found, bint or_buffers, int depth) except -1:
    """Append what is ours to `found`. Without that list, return 1 at the first."""
    if type(item) is Real or type(item) is ACTIVE_ARRAY or (or_buffers and type(item) is BUFFER):
        if found is None:
            return 1
        found.append(item)
    elif is_composite(item):
        return found is None or find(item.parts(), found, or_buffers, depth + 1)
    elif is_nest(item, depth) or (is_of_objects(item) and depth < DEEPEST):
        for part in item.flat if is_of_objects(item) else item:
            if type(part) is not float and part is not item:
                if find(part, found, or_buffers, depth + 1):
                    return 1
    return 0


cpdef bint holds_ours(item, bint or_buffers=False) except -1:
    """Whether a real or an active array is within, even one with nothing active."""
    return find(item, None, or_buffers, 0)


cdef bint find_complex(item, int depth) except -1:
    if is_nest(item, depth) or (is_of_objects(item) and depth < DEEPEST):
        for part in item.flat if is_of_objects(item) else item:
            if type(part) is not float and part is not item and find_complex(part, depth + 1):
                return True
        return False
    if cnp.PyArray_Check(item):
        return cnp.PyArray_ISCOMPLEX(item)
    return PyComplex_Check(item) or (is_composite(item) and item.is_complex)


def holds_complex(item):
    """Whether a complex number is within, active or plain."""
    return find_complex(item, 0)


def ours_within(item):
    """The reals, active arrays and buffers within."""
    cdef list found = []
    find(item, found, True, 0)
    return found


def recordings_within(item):
    """Those that a real or an array's storage within belongs to, once what can be is borrowed."""
    cdef list found = []
    cdef set recordings = set()
    cdef Recording recording
    find(item, found, False, 0)
    for part in found:
        holder = part if type(part) is Real else storage_of(part)
        if (recording := holder.recording) is not None:
            if recording.lends():
                hooks.borrow(holder)
            recordings.add(holder.recording)
    return recordings - {None}


cdef object rebuilt(nest, list parts):
    return parts if isinstance(nest, list) else tuple(parts)


cdef object to_plain(item, int depth):
    if type(item) is Real:
        return plain_value(item)
    if type(item) is ACTIVE_ARRAY or type(item) is BUFFER:
        return values_of(item)
    if is_composite(item):
        return item.plain()
    if not is_nest(item, depth) or not find(item, None, True, depth):
        return item
    return rebuilt(item, [to_plain(part, depth + 1) for part in item])


cpdef object plain_within(item):
    """What the plain run has in its place. The tape takes no note of it."""
    return to_plain(item, 0)


cdef object to_identifiers(item, int depth):
    if type(item) is Real:
        return uint32(item.identifier)
    if type(item) is ACTIVE_ARRAY:
        return identifiers_of(item)
    if is_nest(item, depth) and item:
        return rebuilt(item, [to_identifiers(part, depth + 1) for part in item])
    if isinstance(item, (float, int)):
        return PASSIVE
    return np.zeros_like(plain_within(item), uint32, subok=False)


cpdef object identifiers_within(item):
    """The same nest, with identifiers for its values."""
    return to_identifiers(item, 0)
