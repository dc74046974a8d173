cimport cython
from libc.stdint cimport uint32_t

from ...core.program cimport Role
from .callstack cimport CallStack, Repeat
from .pending cimport Cell, PendingBuffer
from .writer cimport TapeWriter


@cython.final
cdef class Recording:
    cdef readonly TapeWriter writer
    cdef readonly CallStack stack
    cdef PendingBuffer pending
    cdef unsigned long thread
    cdef readonly bint is_running, is_waiting, has_started, is_inner
    cdef public object failure, session, blame, loans
    cdef readonly object storages
    cdef object error_state
    cdef bint error_state_raises, error_state_warns

    cpdef bint lends(self) except -1
    cpdef bint accepts(self) except -1
    cpdef bint catches_numpy_errors(self) except -1
    cdef int locate(self, Repeat repeat) except -1
    cdef int add(
        self, int operation, const Cell* a, const Cell* b, const Cell* c, Cell* result
    ) except -1
    cdef int guard(self, const Cell* subject) except -1
    cdef object add_entries(self, Role role, uint32_t site, uint32_t new_calls, Py_ssize_t count)
    cpdef settle(self)


cpdef Recording running_recording()
cdef object call_quietly(function, tuple arguments)
