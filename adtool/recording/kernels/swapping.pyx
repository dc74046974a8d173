"""What rebinding does for each name, or at each look-up of one."""

cimport cython
from cpython.dict cimport PyDict_GetItem, PyDict_Next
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
cdef frozenset MODULE_FIELDS = frozenset(
    ["__cached__", "__doc__", "__file__", "__loader__", "__package__", "__spec__"]
)
cdef dict NO_NAMES = {}
cdef size_t FNV_PRIME = 0x100000001B3


cdef inline dict globals_of(module):
    """Not by an attribute, since a lazy module must not wake up."""
    return <dict>PyModule_GetDict(module) if PyModule_Check(module) else NO_NAMES


cdef size_t digest_of(dict modules) noexcept:
    """Of their globals' addresses and sizes. It touches little memory, as there are thousands."""
    cdef Py_ssize_t place = 0
    cdef PyObject* module
    cdef size_t digest = 0
    while PyDict_Next(modules, &place, NULL, &module):
        names = globals_of(<object>module)
        digest = ((digest ^ <size_t><void*>names) * FNV_PRIME ^ len(names)) * FNV_PRIME
    return digest


@cython.final
cdef class ModuleWatch:
    """Tells which modules are new, have gained a name, or have set one that was None, as a late
    import does."""

    cdef dict sightings  # by name: the address of the globals, and their size
    cdef dict unset  # by name: the globals, and a key for each None
    cdef size_t digest

    def __init__(self):
        self.sightings, self.unset = {}, {}

    def forget(self):
        """All modules count as changed."""
        self.sightings, self.digest = dict.fromkeys(self.sightings), 0

    def changes(self, dict modules not None):
        """By name, the globals of each such module, and None for one that is gone."""
        cdef dict changed = {}, names
        for name, (names, keys) in list(self.unset.items()):
            for key in <list>keys:
                if <void*>PyDict_GetItem(names, key) != <void*>None:
                    self.sightings[name], self.digest = None, 0
        cdef size_t digest = digest_of(modules)
        if digest == self.digest:
            return changed
        modules, self.digest = modules.copy(), digest
        for name in self.sightings.keys() - modules.keys():
            changed[name] = None
            del self.sightings[name]
            self.unset.pop(name, None)
        for name, module in modules.items():
            names = globals_of(module)
            if self.sightings.get(name) != (sighting := (<size_t><void*>names, len(names))):
                changed[name], self.sightings[name] = names, sighting
                self.note_unset(name, names)
        return changed

    cdef note_unset(self, name, dict names):
        keys = [k for k, value in list(names.items()) if value is None and k not in MODULE_FIELDS]
        self.unset.pop(name, None)
        if keys:
            self.unset[name] = names, keys


def swap(list references not None, dict swaps not None):
    """`swaps` go by the address of what is replaced."""
    cdef dict names
    for reference in references:
        if (entry := reference[2]) is not None:  # most are, and this spares two calls
            names, key = entry
            if (other := swaps.get(<size_t>PyDict_GetItem(names, key))) is not None:
                names[key] = other
            continue
        try:
            value = reference.get()
            if (other := swaps.get(<size_t><void*>value)) is not None:
                reference.set(other)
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
