cimport cython
from libc.stdint cimport int32_t, uint32_t

cdef extern from "Python.h":
    ctypedef struct PyFrameObject
    PyFrameObject* PyEval_GetFrame()
    PyFrameObject* PyFrame_GetBack(PyFrameObject*)
    void* PyFrame_GetCode(PyFrameObject*)
    int PyFrame_GetLasti(PyFrameObject*)

# A row of the table that recording/bytecode.py makes, one per code unit.
cdef struct Instruction:
    int32_t index, statement, line, flags, catches

cdef enum Flag:
    IN_LOOP = 1
    IS_CALL = 2
    IS_STORED = 4  # the next instruction stores its result
    IS_LEFT_OPERAND = 8  # its result waits on the stack for an operator
    IS_FORMAT = 16  # the % operator
    TESTS_IDENTITY = 32  # its function compares something with `is True` or `is False`

# The errors that an `except` clause around an instruction would catch.
cdef enum Catch:
    ZERO_DIVISION = 1
    OVERFLOW = 2
    DOMAIN = 4
    FLOATING_POINT = 8
    FLOATING_POINT_WARNING = 16
    LINEAR_ALGEBRA = 32
    ATTRIBUTE = 64

# What a second operation at the same instruction of a loop means.
cdef enum Repeat:
    NEW_PASS
    REDUCTION  # a new pass, unless the instruction calls something like sum() or max()
    SAME_PASS


@cython.final
cdef class CodeContext:
    cdef object code_map
    cdef const Instruction* instructions
    cdef uint32_t caller
    cdef uint32_t* sites  # by line; 0 until an operation is seen there


# Where one running call was last seen.
cdef struct Place:
    PyFrameObject* frame
    const Instruction* instructions
    const Instruction* instruction
    uint32_t site
    int depth
    int catches  # there or in a caller


@cython.final
cdef class Level:
    cdef object frame
    cdef Level parent
    cdef CodeContext context
    cdef Place place


@cython.final
cdef class CallStack:
    cdef Level top
    cdef int intact_depth
    cdef object describe
    cdef readonly object outer_frames
    cdef dict code_maps, contexts, levels
    cdef readonly list sites

    cdef int locate(self, Repeat repeat) except -1
    cdef int follow_calls(self, frame, Repeat repeat) except -1
    cdef int advance(self, Level level, Repeat repeat) except -1
    cdef object code_map(self, frame)
    cdef int enter(self, frame) except -1
    cdef int return_to(self, Level level) except -1
    cdef int clear(self) except -1
    cpdef str label(self, uint32_t site)


cdef inline const Instruction* running_instruction(const Place* place) noexcept:
    return &place.instructions[max(PyFrame_GetLasti(place.frame), 0) >> 1]


cdef inline bint follows(const Instruction* now, const Instruction* last) noexcept:
    """Whether `now` goes on with the statement of `last`."""
    return now.statement == last.statement and now.index > last.index and not last.flags & IS_STORED


cdef inline bint step_within_line(Place* place) noexcept:
    """The commonest move, which changes neither the site nor the statement. False if it is not."""
    cdef const Instruction* now = running_instruction(place)
    if now.line != place.instruction.line or not follows(now, place.instruction):
        return False
    place.instruction = now
    return True
