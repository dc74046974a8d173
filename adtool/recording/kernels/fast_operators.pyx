"""Faster slots for the real's four basic operators, and a pool of dead reals for their results.

Models spend their time here: on an active float and another one or a plain float, in the frame of
the operation before. Every other case goes on to the slot that Cython made for the real.
"""

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.ref cimport PyObject

from ...core.operations cimport OP_add, OP_divide, OP_multiply, OP_subtract
from .callstack cimport NEW_PASS, REDUCTION, PyEval_GetFrame, step_within_line
from .pending cimport PLAIN, SETTLED, Cell, push
from .real cimport WHOLE, Real, heed_errors, hooks, release
from .recording cimport Recording

ctypedef object (*Operator)(object, object)

cdef extern from "Python.h":
    ctypedef struct NumberSlots "PyNumberMethods":
        Operator nb_add, nb_subtract, nb_multiply, nb_true_divide

    ctypedef struct MappingSlots "PyMappingMethods":
        Operator mp_subscript

    ctypedef struct TypeSlots "PyTypeObject":
        MappingSlots* tp_as_mapping
        NumberSlots* tp_as_number
        void (*tp_dealloc)(PyObject*) noexcept

    object PyObject_Init(PyObject*, TypeSlots*)

cdef enum:
    POOL_SIZE = 64  # a larger pool scatters the reals that live on, and their cache lines

cdef NumberSlots general
cdef MappingSlots indexing
cdef void (*general_dealloc)(PyObject*) noexcept
cdef (PyObject*)[POOL_SIZE] pool
cdef int pooled = 0


cdef void dealloc(PyObject* real) noexcept:
    global pooled
    release(<Real>real)
    (<Real>real).cell.node = SETTLED
    (<Real>real).recording = None  # may free the recording, and with it other reals
    if pooled == POOL_SIZE:
        general_dealloc(real)
    else:
        pool[pooled] = real
        pooled += 1


cdef inline Real allocate():
    global pooled
    if pooled == 0:
        return Real.__new__(Real)
    pooled -= 1
    return <Real>PyObject_Init(pool[pooled], <TypeSlots*>Real)


cdef inline object shortcut(int operation, Operator fallback, a, b):
    cdef Cell number
    cdef Cell* left = &(<Real>a).cell
    cdef Cell* right = &(<Real>b).cell
    cdef void* real = <void*>a if type(a) is Real else <void*>b
    cdef void* other = <void*>b if type(a) is Real else <void*>a
    cdef void* recording = <void*>(<Real>real).recording
    cdef int kinds = (<Real>real).kind
    if type(<object>other) is float:
        number.value, number.identifier, number.node = PyFloat_AS_DOUBLE(<object>other), 0, PLAIN
        if other == <void*>a:
            left = &number
        else:
            right = &number
    elif type(<object>other) is not Real or <void*>(<Real>other).recording != recording:
        return fallback(a, b)
    else:
        kinds |= (<Real>other).kind
    if (
        kinds & WHOLE
        or recording == <void*>None
        or not (<Recording>recording).is_running
        or PyEval_GetFrame() != (<Recording>recording).stack.top.place.frame
    ):
        return fallback(a, b)
    if not step_within_line(&(<Recording>recording).stack.top.place):
        (<Recording>recording).locate(REDUCTION if operation in (OP_add, OP_multiply) else NEW_PASS)
    cdef Real result = allocate()
    result.cell.value = (
        left.value + right.value if operation == OP_add
        else left.value - right.value if operation == OP_subtract
        else left.value * right.value if operation == OP_multiply
        else left.value / right.value
    )
    result.cell.identifier, result.kind, result.recording = 0, kinds, <Recording>recording
    push(
        (<Recording>recording).pending,
        &(<Recording>recording).stack.top.place,
        operation, left, right, NULL, &result.cell,
    )
    if (<Recording>recording).stack.top.place.catches:
        heed_errors(operation, a, b, result)
    return result


cdef object add(a, b):
    return shortcut(OP_add, general.nb_add, a, b)


cdef object subtract(a, b):
    return shortcut(OP_subtract, general.nb_subtract, a, b)


cdef object multiply(a, b):
    return shortcut(OP_multiply, general.nb_multiply, a, b)


cdef object divide(a, b):
    return shortcut(OP_divide, general.nb_true_divide, a, b)


cdef object subscript(real, key):
    """`x[()]`. As a slot alone: a `__getitem__` would make libraries take a real for a sequence."""
    return hooks.index_scalar(real, key)


def install():
    global general, general_dealloc
    cdef TypeSlots* slots = <TypeSlots*>Real
    if general_dealloc == NULL:
        general, general_dealloc = slots.tp_as_number[0], slots.tp_dealloc
        indexing.mp_subscript = subscript
        slots.tp_dealloc, slots.tp_as_mapping = dealloc, &indexing
        slots.tp_as_number.nb_add = add
        slots.tp_as_number.nb_subtract = subtract
        slots.tp_as_number.nb_multiply = multiply
        slots.tp_as_number.nb_true_divide = divide
