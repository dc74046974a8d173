"""Runs a plan's steps: its compiled loops, its products and its solves."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int32_t, uint64_t

from ....core.program cimport Code
from ....core.view cimport HeadTable
from .interpreter cimport REVERSE, Memory, Mode, interpret

cdef extern from "numpy_algebra.h" nogil:
    ctypedef struct Algebra:
        int32_t function

    void set_inner_loop(int, void*, void*)
    int evaluate_algebra(const Algebra*, Memory*, double*)
    void reverse_algebra(const Algebra*, Memory*, double*)

ctypedef void (*Kernel)(const int32_t*, int32_t, Memory*) noexcept nogil


def use_inner_loop(int function, cnp.ufunc ufunc not None):
    """Returns whether the ufunc has a loop for doubles."""
    cdef list types = (<object>ufunc).types
    cdef int index = types.index("dd->d") if "dd->d" in types else -1
    if index < 0 or ufunc.functions == NULL or ufunc.functions[index] == NULL:
        return False
    cdef void* data = ufunc.data[index] if ufunc.data else NULL
    set_inner_loop(function, <void*>ufunc.functions[index], data)
    return True


cdef double* first_of(double[::1] vector) noexcept:
    return NULL if vector is None else &vector[0]


@cython.final
cdef class Stepper:
    """The vectors must be as long as the plan says, and the kernels must be the plan's.

    Where a kernel is 0, its statement in `programs` is interpreted.
    """

    cdef const int32_t[:, ::1] steps, algebra
    cdef const int32_t[::1] records, lists
    cdef const double[::1] constants
    cdef HeadTable programs
    cdef Memory memory
    cdef double* room
    cdef tuple vectors

    def __init__(self, steps, records, lists, constants, algebra, HeadTable programs not None):
        self.steps, self.records, self.lists, self.algebra = steps, records, lists, algebra
        self.constants, self.programs = constants, programs
        self.memory.lists, self.memory.constants = &self.lists[0], &self.constants[0]

    def begin(self, values, tangents, adjoints, changes, room):
        self.vectors = values, tangents, adjoints, changes, room
        self.memory.values, self.memory.tangents = first_of(values), first_of(tangents)
        self.memory.adjoints, self.memory.changes = first_of(adjoints), first_of(changes)
        self.room = first_of(room)
        self.memory.flipped = self.memory.kinks = self.memory.edges = self.memory.digest = 0

    @property
    def has_flipped(self):
        return self.memory.flipped != 0

    @property
    def has_kinks(self):
        return self.memory.kinks != 0

    @property
    def edges(self):
        return <uint64_t>self.memory.edges << 32 | <uint64_t>self.memory.digest & 0xFFFFFFFFU

    def run(self, const size_t[::1] kernels, Py_ssize_t done, Mode mode, bint with_algebra):
        """Go on after `done` steps, up to a call that is left to the caller.

        Returns the steps done with that one, and the call's number, or -1 at the end.
        """
        cdef Py_ssize_t count = self.steps.shape[0], call = -1
        cdef bint backwards = mode >= REVERSE
        cdef const int32_t* step
        cdef const int32_t* record
        cdef const Code* codes = self.programs.codes
        cdef const Algebra* algebra
        with nogil:
            while done < count and call < 0:
                step = &self.steps[count - 1 - done if backwards else done, 0]
                done += 1
                if step[0] >= 0:
                    record = &self.records[step[1]]
                    if kernels[step[0]]:
                        (<Kernel>kernels[step[0]])(record, step[2], &self.memory)
                    else:
                        interpret(codes + step[0], record, step[2], &self.memory, mode)
                    if self.memory.edges:
                        self.memory.digest = (self.memory.digest * 31) & 0xFFFFFFFFU
                    continue
                algebra = <const Algebra*>&self.algebra[step[1], 0]
                if not with_algebra or algebra.function < 0:
                    call = step[1]
                elif backwards:
                    reverse_algebra(algebra, &self.memory, self.room)
                elif evaluate_algebra(algebra, &self.memory, self.room):
                    call = step[1]  # for the rule to say whether the matrix is singular
        return done, call
