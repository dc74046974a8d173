"""The active scalar. What is rare or needs policy goes to `hooks`, in recording/scalars.py."""

cimport cython
from cpython.float cimport PyFloat_Check
from cpython.object cimport Py_EQ, Py_GE, Py_GT, Py_LE, Py_LT, Py_NE
from libc.math cimport isfinite, isnan

import numbers
import operator

import numpy as np

from ...errors import DerivativeLostError

from ...core.operations cimport (
    OP_absolute, OP_add, OP_ceil, OP_divide, OP_equal, OP_floor, OP_floor_divide, OP_greater,
    OP_greater_equal, OP_less, OP_less_equal, OP_logical_and, OP_logical_or, OP_logical_xor,
    OP_max, OP_min, OP_multiply, OP_negative, OP_not_equal,
    OP_power, OP_remainder, OP_rint, OP_subtract, OP_trunc, OPERATION_COUNT, OPERATION_TABLE,
    operation_value
)
from .callstack cimport (
    IS_FORMAT, NEW_PASS, OVERFLOW, REDUCTION, SAME_PASS, TESTS_IDENTITY, ZERO_DIVISION,
    Repeat
)
from .pending cimport PLAIN, SETTLED
from .recording cimport running_recording

cdef int[6] COMPARISONS
COMPARISONS[Py_LT], COMPARISONS[Py_LE] = OP_less, OP_less_equal
COMPARISONS[Py_EQ], COMPARISONS[Py_NE] = OP_equal, OP_not_equal
COMPARISONS[Py_GT], COMPARISONS[Py_GE] = OP_greater, OP_greater_equal

cdef dict PLAIN_TYPES = {
    FLOAT: float,
    INTEGER: int,
    BOOLEAN: bool,
    NUMPY | FLOAT: np.float64,
    NUMPY | INTEGER: np.int64,
    NUMPY | INTEGER | NARROW: np.int32,
    NUMPY | BOOLEAN: np.bool_,
}
cdef dict KINDS = {plain: kind for kind, plain in PLAIN_TYPES.items()}
cdef object generic = np.generic, ndarray = np.ndarray
hooks = None


def set_hooks(module):
    global hooks
    hooks = module


cdef Real new_real(Recording recording, double value, uint32_t identifier, int kind):
    cdef Real real = Real.__new__(Real)
    real.cell.value = value
    real.cell.identifier = identifier
    real.kind = kind
    if identifier:
        real.recording = recording
        if recording.pending.watch is not None:
            recording.pending.watch.hold(identifier)
    return real


cdef bint is_recorded(Real real) except -1:
    if real.recording is None:
        return False
    if not real.recording.is_running and real.recording.lends():
        hooks.borrow(real)
    return real.recording.accepts()


cdef bint is_live(Real real) except -1:
    """The same, for what is no error with a value of a recording that has ended."""
    if real.recording is None or not (real.recording.is_running or real.recording.is_waiting):
        return False
    return is_recorded(real)


cdef object plain_value(Real real):
    if real.kind == FLOAT or (real.kind & WHOLE and not isfinite(real.cell.value)):
        return real.cell.value
    return PLAIN_TYPES[real.kind & ~PROVISIONAL](real.cell.value)


cdef object python_value(Real real):
    if not real.kind & WHOLE or not isfinite(real.cell.value):
        return real.cell.value
    return real.cell.value != 0 if real.kind & BOOLEAN else int(<object>real.cell.value)


cdef object guarded(Real real):
    """The Python number, under a guard."""
    if is_recorded(real):
        real.recording.guard(&real.cell)
    return python_value(real)


cdef int kind_of(number) except -2:
    """-1 if it is no real number."""
    if type(number) is Real:
        return (<Real>number).kind
    kind = KINDS.get(type(number))
    if kind is not None:
        return kind
    if isinstance(number, ndarray) or not isinstance(number, numbers.Real):
        return -1
    return isinstance(number, numbers.Integral) | NUMPY * isinstance(number, generic)


cdef object operate(int operation, a, b, c):
    """Evaluate an operation on floats and record it. NotImplemented if an operand is no number."""
    cdef Cell[3] operands
    cdef (Cell*)[3] cells
    cdef (void*)[3] objects = [<void*>a, <void*>b, <void*>c]
    cdef int arity = OPERATION_TABLE[operation].arity, k, kind, kinds = 0
    cdef Recording recording = None
    cdef Real real
    operands[0].value = operands[1].value = operands[2].value = 0
    cells[1] = cells[2] = NULL
    for k in range(arity):
        kind = FLOAT if type(<object>objects[k]) is float else kind_of(<object>objects[k])
        if kind < 0:
            return NotImplemented
        kinds |= kind
        if type(<object>objects[k]) is Real:
            real = <Real>objects[k]
            cells[k], operands[k].value = &real.cell, real.cell.value
            if real.recording is not recording and is_recorded(real):
                recording = real.recording
        else:
            cells[k], operands[k] = &operands[k], Cell(<object>objects[k], 0, PLAIN)
    cdef bint is_condition = OPERATION_TABLE[operation].is_condition
    cdef Repeat repeat = NEW_PASS
    if recording is not None:
        if operation in (OP_add, OP_multiply, OP_max, OP_min) or is_condition:
            repeat = REDUCTION
        recording.locate(repeat)
    real = new_real(
        None,
        operation_value(operation, operands[0].value, operands[1].value, operands[2].value),
        0,
        kinds & NUMPY | (BOOLEAN if is_condition else FLOAT),
    )
    if recording is not None:
        recording.add(operation, cells[0], cells[1], cells[2], &real.cell)
        real.recording = recording
    return real


cdef int heed_errors(int operation, a, b, Real result) except -1:
    """Where the plain operator may raise into the model's `try`, or give a complex number."""
    cdef int catches = result.recording.stack.top.place.catches
    cdef bint is_due
    if result.kind & NUMPY:
        is_due = result.recording.catches_numpy_errors()
    elif operation == OP_power:
        is_due = catches & (ZERO_DIVISION | OVERFLOW) or isnan(result.cell.value)
    else:
        is_due = operation in (OP_divide, OP_floor_divide, OP_remainder) and catches & ZERO_DIVISION
    if is_due:
        hooks.heed_operator(operation, (a,) if b is None else (a, b), result)
    return 0


cdef inline bint is_whole(number) except -1:
    return not PyFloat_Check(number) and max(kind_of(number), 0) & WHOLE != 0


cdef object arithmetic(int operation, a, b):
    """What an operator gives. `b` is None for a unary one."""
    cdef bint is_unary = OPERATION_TABLE[operation].arity == 1
    if is_whole(a) and (is_unary or is_whole(b)):
        return on_whole_numbers(hooks.OPERATORS[operation], (a,) if is_unary else (a, b))
    result = operate(operation, a, b, None)
    if result is NotImplemented:
        return hooks.with_other_operand(operation, a, b)
    if (<Real>result).recording is not None:
        heed_errors(operation, a, b, result)
    return result


cdef object on_whole_numbers(function, tuple operands):
    cdef Recording recording = running_recording()
    for operand in operands:
        if kind_of(operand) < 0:
            return NotImplemented
    if recording is not None:
        recording.locate(REDUCTION if function in (operator.add, operator.mul) else NEW_PASS)
    return hooks.on_whole_numbers(function, *operands)


cdef object bitwise(int logical, function, a, b):
    if type(a) is type(b) and (<Real>a).kind & (<Real>b).kind & BOOLEAN:
        return operate(logical, a, b, None)
    return on_whole_numbers(function, (a, b))


cdef Real whole(int operation, Real real):
    if not isfinite(real.cell.value):
        int(guarded(real))  # raises as it does for a float
    if is_recorded(real):
        real.recording.locate(NEW_PASS)
    return hooks.to_whole_number(operation, real)


cdef bint text_may_return(Real real) except -1:
    """Notes the line if the text that is being made of the real may come back into the model."""
    if real.recording is not None and real.recording.is_waiting and real.recording.lends():
        hooks.borrow(real)
    if real.recording is None or real.recording is not running_recording():
        return False
    return hooks.note_text(real.recording)


cdef bint is_being_formatted(Real real) except -1:
    """Whether the conversion comes from `"%f" % x`, which knows no other protocol."""
    if not is_recorded(real):
        return False
    real.recording.locate(SAME_PASS)
    if not real.recording.stack.top.place.instruction.flags & IS_FORMAT:
        return False
    text_may_return(real)
    return True


@cython.final
@cython.no_gc
cdef class Real:
    """A number that records what is done with it. `Real(2.0)` is a passive value.

    It stands in for a Python or a NumPy scalar, and behaves as that does. Comparisons, `math.floor`
    and `round` give reals too. They leave a guard only when Python takes their value, to branch or
    to index.
    """

    def __cinit__(self):
        self.cell.node = SETTLED

    def __init__(self, double value):
        self.cell.value = value

    def __dealloc__(self):
        release(self)

    @property
    def value(self):
        """The plain number, without its derivative. The tape notes the line."""
        if is_live(self):
            self.recording.note("detached")
        return python_value(self)

    @property
    def identifier(self):
        """The index of this value's adjoint, or 0 if it is passive."""
        if self.cell.node >= 0:
            self.recording.pending.force(self.cell.node)
        return self.cell.identifier

    @property
    def __class__(self):
        # Code that asks isinstance(x, float) must take the branch that it takes for a float.
        return PLAIN_TYPES[self.kind & ~PROVISIONAL]

    def __add__(self, other):
        return arithmetic(OP_add, self, other)

    def __radd__(self, other):
        return arithmetic(OP_add, other, self)

    def __sub__(self, other):
        return arithmetic(OP_subtract, self, other)

    def __rsub__(self, other):
        return arithmetic(OP_subtract, other, self)

    def __mul__(self, other):
        return arithmetic(OP_multiply, self, other)

    def __rmul__(self, other):
        return arithmetic(OP_multiply, other, self)

    def __truediv__(self, other):
        return arithmetic(OP_divide, self, other)

    def __rtruediv__(self, other):
        return arithmetic(OP_divide, other, self)

    def __floordiv__(self, other):
        return arithmetic(OP_floor_divide, self, other)

    def __rfloordiv__(self, other):
        return arithmetic(OP_floor_divide, other, self)

    def __mod__(self, other):
        return arithmetic(OP_remainder, self, other)

    def __rmod__(self, other):
        return arithmetic(OP_remainder, other, self)

    def __divmod__(self, other):
        return self // other, self % other

    def __rdivmod__(self, other):
        return other // self, other % self

    def __pow__(self, other, modulus):
        if modulus is not None:
            return on_whole_numbers(pow, (self, other, modulus))
        return arithmetic(OP_power, self, other)

    def __rpow__(self, other, modulus):
        if modulus is not None:
            return on_whole_numbers(pow, (other, self, modulus))
        return arithmetic(OP_power, other, self)

    def __neg__(self):
        return arithmetic(OP_negative, self, None)

    def __pos__(self):
        return on_whole_numbers(operator.pos, (self,)) if self.kind & BOOLEAN else self

    def __abs__(self):
        return arithmetic(OP_absolute, self, None)

    def __and__(self, other):
        return bitwise(OP_logical_and, operator.and_, self, other)

    def __rand__(self, other):
        return on_whole_numbers(operator.and_, (other, self))

    def __or__(self, other):
        return bitwise(OP_logical_or, operator.or_, self, other)

    def __ror__(self, other):
        return on_whole_numbers(operator.or_, (other, self))

    def __xor__(self, other):
        return bitwise(OP_logical_xor, operator.xor, self, other)

    def __rxor__(self, other):
        return on_whole_numbers(operator.xor, (other, self))

    def __lshift__(self, other):
        return on_whole_numbers(operator.lshift, (self, other))

    def __rlshift__(self, other):
        return on_whole_numbers(operator.lshift, (other, self))

    def __rshift__(self, other):
        return on_whole_numbers(operator.rshift, (self, other))

    def __rrshift__(self, other):
        return on_whole_numbers(operator.rshift, (other, self))

    def __invert__(self):
        return on_whole_numbers(operator.invert, (self.real,))

    def __richcmp__(self, other, int comparison):
        result = operate(COMPARISONS[comparison], self, other, None)
        if result is NotImplemented:
            return hooks.with_other_operand(COMPARISONS[comparison], self, other)
        cdef Real outcome = result
        if outcome.recording is None:
            return plain_value(outcome)
        # `is True` cannot be overloaded, so code that uses it gets true bools.
        if outcome.recording.stack.top.place.instruction.flags & TESTS_IDENTITY:
            return PLAIN_TYPES[outcome.kind](guarded(outcome))
        return outcome

    def __floor__(self):
        return whole(OP_floor, self)

    def __ceil__(self):
        return whole(OP_ceil, self)

    def __trunc__(self):
        return whole(OP_trunc, self)

    def __round__(self, ndigits=None):
        if ndigits is None:
            return whole(OP_rint, self)
        return hooks.round_to_digits(self, operator.index(ndigits))

    def __bool__(self):
        if self.kind & BOOLEAN:
            return guarded(self)
        return bool(operate(OP_not_equal, self, 0.0, None))

    def __int__(self):
        if is_being_formatted(self):
            return int(self.cell.value)
        return int(guarded(self if self.kind & WHOLE else whole(OP_trunc, self)))

    def __index__(self):
        if not self.kind & WHOLE:
            return operator.index(plain_value(self))  # raises
        return int(guarded(self))

    def __float__(self):
        if is_being_formatted(self):
            return self.cell.value
        if not self.kind & WHOLE and is_recorded(self):
            raise self.recording.refuse(
                DerivativeLostError,
                "an active value is turned into a float, by compiled code or by being stored in a"
                f" plain array, which would lose its derivative. {hooks.WAYS_OUT}",
            )
        return float(guarded(self))

    def __hash__(self):
        # Equal values share a cache entry, though their derivatives differ.
        if not self.kind & WHOLE and is_recorded(self):
            raise self.recording.refuse(
                DerivativeLostError,
                "an active value is used as the key of a dict, a set or a cache, which would"
                " lose its derivative. Call the uncached function (f.__wrapped__), or use x.value"
                " as the key.",
            )
        return hash(guarded(self))

    def __reduce_ex__(self, protocol):
        return PLAIN_TYPES[self.kind & ~PROVISIONAL], (self.__float__(),)

    def __copy__(self):
        return self

    def __deepcopy__(self, memo):
        return self

    def __format__(self, str specification):
        text_may_return(self)
        return format(plain_value(self), specification)

    def __str__(self):
        text_may_return(self)
        return str(plain_value(self))

    def __repr__(self):
        return repr(plain_value(self)) if text_may_return(self) else f"Real({python_value(self)!r})"

    @property
    def real(self):
        return +self if self.kind == BOOLEAN else self

    @property
    def imag(self):
        return plain_value(self).imag

    def conjugate(self):
        return self.real

    def is_integer(self):
        return bool(self % 1 == 0)

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        return hooks.call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function, types, arguments, options):
        return hooks.call_function(function, arguments, options)

    def __array_namespace__(self, api_version=None):
        return np

    def __getattr__(self, str name):
        if hooks is None or name.startswith("_"):
            raise AttributeError(f"'float' object has no attribute {name!r}")
        return hooks.scalar_attribute(self, name)


numbers.Real.register(Real)


def apply(int operation, a, b=None, c=None):
    """Evaluate the operation with this code, and record it."""
    if not 0 <= operation < OPERATION_COUNT:
        raise ValueError(f"there is no operation {operation}")
    result = operate(operation, a, b, c)
    if result is NotImplemented:
        raise TypeError(f"must be real numbers, not {a!r}, {b!r}")
    return result


cpdef Real adopt(Real fresh, plain):
    """Give a result that nobody else has yet the value and the type of the plain run's."""
    cdef int kind = kind_of(plain)
    if fresh is None or kind < 0:
        raise TypeError("a real adopts a real number")
    fresh.kind, fresh.cell.value = kind, plain
    return fresh


def real_of(plain, uint32_t identifier, Recording recording):
    """A real that stands in for `plain`, or `plain` itself if it is passive."""
    if identifier == 0 or recording is None:
        return plain
    return adopt(new_real(recording, 0, identifier, FLOAT), plain)


def rehome(Real real not None, Recording recording not None, uint32_t identifier, bint holds=False):
    """Make it a value of another recording. A loan and its return leave the holders as they are."""
    real.identifier
    real.recording, real.cell.identifier = recording, identifier
    if holds and recording.pending.watch is not None:
        recording.pending.watch.hold(identifier)


def provisional(number, *sources):
    """Whether it is a whole number only provisionally. It becomes so if one of `sources` is."""
    if type(number) is not Real:
        return False
    if (<Real>number).kind & INTEGER and any([provisional(source) for source in sources]):
        (<Real>number).kind |= PROVISIONAL
    return (<Real>number).kind & PROVISIONAL != 0


def peek(number):
    """The plain value of any number, with no note on the tape. For adtool's own use."""
    return plain_value(number) if type(number) is Real else number


def pinned(number):
    """The plain value of any number, under a guard."""
    if type(number) is Real:
        guarded(number)
    return peek(number)
