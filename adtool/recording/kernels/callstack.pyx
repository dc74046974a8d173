"""Follows the model's frames: which site an operation is at, and which statements have ended."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.ref cimport PyObject, Py_XDECREF

from numpy.linalg import LinAlgError

FLAGS = {
    "in_loop": IN_LOOP,
    "is_call": IS_CALL,
    "is_stored": IS_STORED,
    "is_left_operand": IS_LEFT_OPERAND,
    "is_format": IS_FORMAT,
    "tests_identity": TESTS_IDENTITY,
}
CATCHES = {
    ZeroDivisionError: ZERO_DIVISION,
    OverflowError: OVERFLOW,
    LinAlgError: LINEAR_ALGEBRA,
    ValueError: DOMAIN,
    FloatingPointError: FLOATING_POINT,
    RuntimeWarning: FLOATING_POINT_WARNING,
    AttributeError: ATTRIBUTE,
}

cdef Instruction NOWHERE = Instruction(-1, -1, -1, 0, 0)


cdef object take(void* new_reference):
    if new_reference == NULL:
        return None
    taken = <object>new_reference
    Py_XDECREF(<PyObject*>new_reference)
    return taken


@cython.final
cdef class CodeContext:
    """One function as called from one site. Knows the sites of its lines."""

    def __init__(self, code_map, uint32_t caller):
        cdef const int32_t[:, ::1] table = code_map.instructions
        if table.shape[1] * sizeof(int32_t) != sizeof(Instruction):
            raise ValueError("the table of instructions has other columns")
        self.code_map = code_map
        self.instructions = <const Instruction*>&table[0, 0]
        self.caller = caller
        self.sites = <uint32_t*>PyMem_Calloc(len(code_map.lines), sizeof(uint32_t))
        if self.sites == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.sites)


@cython.final
@cython.freelist(16)
cdef class Level:
    """One running call. It holds its frame, so no later call can have the frame's address."""


@cython.final
cdef class CallStack:
    """`describe(frame)` gives a code map, or None for a frame that sites leave out.

    `sites` holds (code map, index of its line, caller's site). Site 0 is nowhere.
    """

    def __init__(self, describe):
        self.describe = describe
        self.code_maps, self.contexts, self.levels = {}, {}, {}
        self.sites = [None]
        self.outer_frames = frozenset()
        self.top = Level()
        self.top.place.instruction = &NOWHERE

    def begin_below(self, frames):
        """Call stacks end before these frames, which are not part of the model."""
        self.outer_frames = frozenset(frames)

    cdef int locate(self, Repeat repeat) except -1:
        """Move to the running instruction. Returns the depth down to which statements go on."""
        cdef PyFrameObject* frame = PyEval_GetFrame()
        if <void*>frame != <void*>self.top.frame:
            return self.follow_calls(<object>frame if frame else None, repeat)
        self.intact_depth = self.top.place.depth
        return self.top.place.depth - self.advance(self.top, repeat)

    cdef int follow_calls(self, frame, Repeat repeat) except -1:
        cdef list entered = []
        cdef Level known
        cdef int lasting_depth = 0, hidden = 0
        while True:
            known = self.levels.get(frame)
            if known is not None or frame is None or (entered and frame in self.outer_frames):
                break
            if self.code_map(frame) is None:
                hidden += 1
            else:
                entered.append(frame)
            frame = take(PyFrame_GetBack(<PyFrameObject*>frame))
        self.return_to(known)
        self.intact_depth = self.top.place.depth
        if known is not None:
            if entered or hidden:  # the call that it waits for is one operation
                repeat = SAME_PASS
            lasting_depth = known.place.depth - self.advance(known, repeat)
        for frame in reversed(entered):
            self.enter(frame)
        return lasting_depth

    cdef int advance(self, Level level, Repeat repeat) except -1:
        """Returns whether the level's statement has ended since it was last seen."""
        cdef const Instruction* last = level.place.instruction
        cdef const Instruction* now = running_instruction(&level.place)
        level.place.instruction = now
        level.place.catches = now.catches | level.parent.place.catches
        if now.line != last.line:
            if level.context.sites[now.line] == 0:
                level.context.sites[now.line] = len(self.sites)
                self.sites.append((level.context.code_map, now.line, level.context.caller))
            level.place.site = level.context.sites[now.line]
        if now.index == last.index:
            return now.flags & IN_LOOP != 0 and (
                repeat == NEW_PASS or (repeat == REDUCTION and not now.flags & IS_CALL)
            )
        return not follows(now, last)

    cdef object code_map(self, frame):
        # By address: code objects hash slowly, and equal ones may come from different files.
        code = take(PyFrame_GetCode(<PyFrameObject*>frame))
        key = <size_t><void*>code
        known = self.code_maps.get(key)
        if known is None:
            known = self.code_maps[key] = (code, self.describe(frame))
        return (<tuple>known)[1]

    cdef int enter(self, frame) except -1:
        cdef Level level = Level.__new__(Level)
        code_map = self.code_map(frame)
        key = (self.top.place.site, <size_t><void*>code_map)
        level.context = self.contexts.get(key)
        if level.context is None:
            level.context = self.contexts[key] = CodeContext(code_map, self.top.place.site)
        level.place.instructions = level.context.instructions
        level.frame = frame
        level.place.frame = <PyFrameObject*>frame
        level.parent = self.top
        level.place.depth = self.top.place.depth + 1
        level.place.instruction = &NOWHERE
        self.advance(level, SAME_PASS)
        self.top = self.levels[frame] = level
        return 0

    cdef int return_to(self, Level level) except -1:
        """Forget the calls below a level, or all."""
        while self.top is not level and self.top.parent is not None:
            del self.levels[self.top.frame]
            self.top = self.top.parent
        return 0

    cdef int clear(self) except -1:
        """Let go of all frames, and so of their variables."""
        self.outer_frames = frozenset()
        return self.return_to(None)

    cpdef str label(self, uint32_t site):
        if site == 0:
            return "the model"
        code_map, line, _ = self.sites[site]
        return code_map.label(line)
