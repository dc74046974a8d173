"""Gives a plain array true masks and numbers for a key with active ones, while any thread records.

NumPy would ask the real in `plain[x < 0]` for its `__index__`, which a list needs too, and take the
answer for a position. No protocol tells the two apart, so this wraps ndarray's own slots.
"""

from cpython.ref cimport PyObject

import numpy as np

from ...kernels.real cimport hooks
from .operands cimport holds_ours

cdef extern from "Python.h":
    ctypedef struct MappingSlots "PyMappingMethods":
        object (*mp_subscript)(object, object)
        int (*mp_ass_subscript)(object, object, PyObject*) except -1

    ctypedef struct TypeSlots "PyTypeObject":
        MappingSlots* tp_as_mapping

cdef object ndarray = np.ndarray
cdef MappingSlots* slots = (<TypeSlots*>ndarray).tp_as_mapping
cdef MappingSlots original = slots[0]


cdef inline object plain_key(key):
    return hooks.plain_key(key) if type(key) is not int and holds_ours(key) else key


cdef object subscript(array, key):
    return original.mp_subscript(array, plain_key(key))


cdef int assign(array, key, PyObject* value) except -1:
    return original.mp_ass_subscript(array, plain_key(key), value)


def intercept(bint is_on):
    slots.mp_subscript = subscript if is_on else original.mp_subscript
    slots.mp_ass_subscript = assign if is_on else original.mp_ass_subscript
