"""What rebinding does for each name, or at each look-up of one."""

cimport cython
from cpython.dict cimport PyDict_GetItem
from cpython.ref cimport PyObject

import numpy as np

from .real cimport hooks

cdef extern from "Python.h":
    void* PyEval_GetGlobals()
    void* PyModule_GetDict(object)
    bint PyModule_Check(object)

    ctypedef object (*Vectorcall "vectorcallfunc")(object, PyObject**, size_t, PyObject*)

    ctypedef struct TypeSlots "PyTypeObject":
        Vectorcall tp_vectorcall
        PyObject* tp_dict
        object (*tp_call)(object, object, object)

    void PyType_Modified(TypeSlots*)
    Py_ssize_t PyVectorcall_NARGS(size_t)

# What a reference raises if its place is no more.
GONE = (LookupError, AttributeError, TypeError, ValueError)


cdef bint is_still_unset(dict names, list unset) noexcept:
    for key in unset:
        if <void*>PyDict_GetItem(names, key) != <void*>None:
            return False
    return True


def grown_modules(dict modules not None, dict sizes not None):
    """The name and the globals of each that is new to `sizes`, has gained a name, or has set one
    that was None, as a late import does."""
    cdef list found = []
    cdef dict names
    cdef tuple last
    for name, module in modules.items():
        if PyModule_Check(module):
            names = <dict>PyModule_GetDict(module)  # a lazy module must not wake up
            last = sizes.get(name)
            if (
                last is None or <size_t>last[0] != <size_t><void*>names
                or <Py_ssize_t>last[1] != len(names) or not is_still_unset(names, last[2])
            ):
                unset = [key for key, value in list(names.items()) if value is None]
                sizes[name] = <size_t><void*>names, len(names), unset
                found.append((name, names))
    return found


def swap(list references not None, swaps):
    """`swaps` go by the address of what is replaced."""
    for get, put, _ in references:
        try:
            value = get()
            if (other := swaps.get(<size_t><void*>value)) is not None:
                put(other)
        except GONE:
            pass


def swap_entries(list entries not None, bint forwards):
    """Each is a dict, a key, a plain function and its stand-in. Other values stay."""
    cdef dict names
    for names, key, plain, stand_in in entries:
        if <void*>PyDict_GetItem(names, key) == (<void*>plain if forwards else <void*>stand_in):
            names[key] = stand_in if forwards else plain


cdef bint is_called_by_us() except -1:
    cdef void* caller = PyEval_GetGlobals()
    name = (<dict>caller).get("__name__") if caller else None
    return type(name) is str and (<str>name).startswith("adtool.")


def set_method(type owner not None, str name not None, method):
    """Also of a compiled class."""
    (<dict>(<TypeSlots*>owner).tp_dict)[name] = method
    PyType_Modified(<TypeSlots*>owner)


cdef tuple NUMBER_TYPES = (float, complex, np.float64, np.complex128)
cdef Vectorcall[4] own_calls = [NULL, NULL, NULL, NULL]
cdef bint is_intercepting = False


cdef object convert(kind, PyObject** given, size_t flags, PyObject* names):
    """A call of one of those types. The type itself stays as it is."""
    cdef Py_ssize_t count = PyVectorcall_NARGS(flags), k
    cdef Vectorcall own = own_calls[<int>NUMBER_TYPES.index(kind)]
    cdef bint is_ordinary = True
    for k in range(count):
        is_ordinary &= type(<object>given[k]) in (float, int, str)
    if is_ordinary and own != NULL:
        return own(kind, given, flags, names)
    arguments = tuple([<object>given[k] for k in range(count)])
    keywords = <tuple>names if names else ()
    options = {name: <object>given[count + k] for k, name in enumerate(keywords)}
    if not (is_ordinary or options or is_called_by_us()):
        if (result := hooks.convert(kind, *arguments)) is not None:
            return result
    return (<TypeSlots*>type).tp_call(kind, arguments, options)


def intercept_conversions(bint is_on):
    """So that `float(x)` in Python source may give an active value."""
    global is_intercepting
    cdef int k
    for k in range(len(NUMBER_TYPES) if is_on != is_intercepting else 0):
        if is_on:
            own_calls[k] = (<TypeSlots*>NUMBER_TYPES[k]).tp_vectorcall
        (<TypeSlots*>NUMBER_TYPES[k]).tp_vectorcall = <Vectorcall>convert if is_on else own_calls[k]
    is_intercepting = is_on


@cython.final
cdef class Intercepted:
    """A module's attribute. adtool's own code gets its value, and other code `choose(value)`."""

    cdef dict names
    cdef object name, choose

    def __init__(self, dict names not None, name, choose):
        self.names, self.name, self.choose = names, name, choose

    def __get__(self, module, owner):
        if module is None:
            return self
        value = self.names[self.name]
        return value if is_called_by_us() else self.choose(value)

    def __set__(self, module, value):
        self.names[self.name] = value
