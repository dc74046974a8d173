"""What rebinding does for each name, or at each look-up of one."""

cimport cython
from cpython.dict cimport PyDict_GetItem

cdef extern from "Python.h":
    void* PyEval_GetGlobals()
    void* PyModule_GetDict(object)
    bint PyModule_Check(object)

# What a reference raises if its place is no more.
GONE = (LookupError, AttributeError, TypeError, ValueError)


def grown_modules(dict modules not None, dict sizes not None):
    """The name and the globals of each that is new to `sizes` or has gained a name."""
    cdef list found = []
    for name, module in modules.items():
        if PyModule_Check(module):
            names = <object>PyModule_GetDict(module)  # a lazy module must not wake up
            size = <size_t><void*>names, len(names)
            if sizes.get(name) != size:
                sizes[name] = size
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
        cdef void* caller = PyEval_GetGlobals()
        name = (<dict>caller).get("__name__") if caller else None
        if type(name) is str and (<str>name).startswith("adtool."):
            return self.names[self.name]
        return self.choose(self.names[self.name])

    def __set__(self, module, value):
        self.names[self.name] = value
