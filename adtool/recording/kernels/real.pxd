cimport cython
from libc.stdint cimport uint32_t

from .pending cimport Cell
from .recording cimport Recording
from .region_watch cimport let_go

# The Python type that a real stands in for.
cdef enum Kind:
    FLOAT
    INTEGER
    BOOLEAN


# No C methods: their table would grow a real from 48 to 64 bytes.
@cython.final
cdef class Real:
    cdef Cell cell
    cdef readonly Recording recording  # None for a passive value
    cdef Kind kind


cdef Real new_real(Recording recording, double value, uint32_t identifier, Kind kind)
cdef bint is_recorded(Real real) except -1
cdef object operate(int operation, a, b, c)


cdef inline void release(Real real) noexcept:
    """Tell the recording that the real has died."""
    if real.cell.node >= 0:
        real.recording.pending.nodes[real.cell.node].owner = NULL
    elif real.recording is not None and real.recording.pending.watch is not None:
        let_go(real.recording.pending.watch, real.cell.identifier)
