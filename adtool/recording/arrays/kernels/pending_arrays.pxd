cimport numpy as cnp

from ...kernels.array_writer cimport Elements
from ...kernels.recording cimport Recording


cpdef object record_elements(
    Recording recording, int operation, tuple operands, cnp.ndarray values, into=*
)
cdef cnp.ndarray write_chains(
    Recording recording, int operation, const Elements* leaves, int terms, int factors,
    Py_ssize_t size, bytes then=*,
)
cdef bytes ending_of_sums(cnp.ndarray sums)
