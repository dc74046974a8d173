cimport cython
from libc.stdint cimport uint32_t

from .pending cimport Cell
from .recording cimport Recording
from .region_watch cimport let_go

# The type that a real stands in for: float, int or bool, or with NUMPY set, NumPy's own.
cdef enum:
    FLOAT = 0
    INTEGER = 1
    BOOLEAN = 2
    WHOLE = 3  # as a mask, either of those two
    NUMPY = 4
    PROVISIONAL = 16  # a whole number here that may be a float elsewhere, as max(x, 0) is
    NARROW = 8  # the exponent from np.frexp


# No C methods: their table would grow a real from 48 to 64 bytes.
@cython.final
cdef class Real:
    cdef Cell cell
    cdef readonly Recording recording  # None for a passive value
    cdef int kind


cdef object hooks

cdef Real new_real(Recording recording, double value, uint32_t identifier, int kind)
cdef bint is_recorded(Real real) except -1
cdef int kind_of(number) except -2
cdef object plain_value(Real real)
cdef object python_value(Real real)
cdef object operate(int operation, a, b, c)
cdef int heed_errors(int operation, a, b, Real result) except -1
cpdef Real adopt(Real fresh, plain)


cdef inline void release(Real real) noexcept:
    """Tell the recording that the real has died."""
    if real.cell.node >= 0:
        real.recording.pending.nodes[real.cell.node].owner = NULL
    elif real.recording is not None and real.recording.pending.watch is not None:
        let_go(real.recording.pending.watch, real.cell.identifier)
