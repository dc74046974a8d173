cimport numpy as cnp

from .recording cimport Recording


cpdef object record_elements(
    Recording recording, int operation, tuple operands, cnp.ndarray values, into=*
)
