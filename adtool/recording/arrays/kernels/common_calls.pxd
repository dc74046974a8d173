from ...kernels.recording cimport Recording


cdef object elementwise(Recording recording, function, int operation, tuple operands, into)
cdef object summed(Recording recording, function, array, axis)
cdef object multiplied(Recording recording, function, a, b)
cdef object moved(Recording recording, function, source, tuple others, dict options)
cdef bint assigned(Recording recording, array, key, source) except -1
