"""The active scalar."""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_AsDouble, PyLong_Check
from cpython.object cimport Py_EQ, Py_GE, Py_GT, Py_LE, Py_LT, Py_NE
from libc.math cimport isfinite

import numbers
import operator

import numpy as np

from ...errors import DerivativeLostError, RecordingError

from ...core.operations cimport (
    OP_absolute, OP_add, OP_ceil, OP_divide, OP_equal, OP_floor, OP_floor_divide, OP_greater,
    OP_greater_equal, OP_less, OP_less_equal, OP_logical_and, OP_logical_not, OP_logical_or,
    OP_logical_xor, OP_multiply, OP_negative, OP_not_equal, OP_power, OP_remainder, OP_rint,
    OP_round_decimals, OP_subtract, OP_trunc, OPERATION_TABLE, operation_value
)
from .callstack cimport IS_FORMAT, NEW_PASS, REDUCTION, SAME_PASS, TESTS_IDENTITY, Repeat
from .pending cimport PLAIN, SETTLED

cdef int[6] COMPARISONS
COMPARISONS[Py_LT], COMPARISONS[Py_LE] = OP_less, OP_less_equal
COMPARISONS[Py_EQ], COMPARISONS[Py_NE] = OP_equal, OP_not_equal
COMPARISONS[Py_GT], COMPARISONS[Py_GE] = OP_greater, OP_greater_equal

COMPLEX_ADVICE = (
    "an active value meets a complex number, and tapes are real."
    " Compute the real and imaginary parts separately."
)

cdef tuple PLAIN_TYPES = (float, int, bool)  # by Kind
cdef object numpy_support = None


def set_numpy_support(support):
    """Give reals their side of NumPy's protocols, which a higher layer implements."""
    global numpy_support
    numpy_support = support


cdef Real new_real(Recording recording, double value, uint32_t identifier, Kind kind):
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
    return real.recording is not None and real.recording.accepts()


cdef double observe(Real real) except? -1:
    """The value, under a guard."""
    if is_recorded(real):
        real.recording.guard(&real.cell)
    return real.cell.value


cdef object plain_value(Real real):
    if real.kind == FLOAT or not isfinite(real.cell.value):
        return real.cell.value
    return PLAIN_TYPES[real.kind](real.cell.value)


cdef int read_number(number, Cell* cell) except -2:
    """Returns the kind of a plain number, or -1 if it is none."""
    cell.identifier = 0
    cell.node = PLAIN
    if PyFloat_Check(number):
        cell.value = PyFloat_AS_DOUBLE(number)
        return FLOAT
    if PyLong_Check(number):
        cell.value = PyLong_AsDouble(number)
        return INTEGER
    if isinstance(number, (numbers.Real, np.bool_)):
        cell.value = float(number)
        return INTEGER if isinstance(number, (numbers.Integral, np.bool_)) else FLOAT
    return -1


cdef inline Kind result_kind(int operation, bint integers, const Cell* operands) noexcept:
    if OPERATION_TABLE[operation].is_condition:
        return BOOLEAN
    if integers and (
        operation in (
            OP_add, OP_subtract, OP_multiply, OP_negative, OP_absolute, OP_remainder,
            OP_floor_divide, OP_round_decimals,
        )
        or (operation == OP_power and operands[1].value >= 0)
    ):
        return INTEGER
    return FLOAT


cdef object operate(int operation, a, b, c):
    """Evaluate an operation and record it. NotImplemented if an operand is no real number."""
    cdef Cell[3] operands
    cdef (Cell*)[3] cells
    cdef (void*)[3] objects = [<void*>a, <void*>b, <void*>c]
    cdef int arity = OPERATION_TABLE[operation].arity, k, kind
    cdef bint integers = True
    cdef Recording recording = None
    cdef Real real
    operands[0].value = operands[1].value = operands[2].value = 0
    cells[1] = cells[2] = NULL
    for k in range(arity):
        cells[k] = &operands[k]
        if type(<object>objects[k]) is Real:
            real = <Real>objects[k]
            cells[k] = &real.cell
            operands[k].value = real.cell.value
            kind = real.kind
            if real.recording is not None and real.recording is not recording:
                if real.recording.accepts():
                    recording = real.recording
        else:
            kind = read_number(<object>objects[k], &operands[k])
            if kind < 0:
                return with_other_operand(operation, a, b)
        integers &= kind != FLOAT
    cdef Repeat repeat = NEW_PASS
    if recording is not None:
        if operation in (OP_add, OP_multiply) or OPERATION_TABLE[operation].is_condition:
            repeat = REDUCTION
        recording.locate(repeat, 0)
    real = new_real(
        None,
        operation_value(operation, operands[0].value, operands[1].value, operands[2].value),
        0,
        result_kind(operation, integers, operands),
    )
    if recording is not None:
        recording.add(operation, cells[0], cells[1], cells[2], &real.cell)
        real.recording = recording
    return real


cdef object with_other_operand(int operation, a, b):
    real, other = (a, b) if type(a) is Real else (b, a)
    if type(real) is not Real or (<Real>real).kind != FLOAT:
        return NotImplemented
    if isinstance(other, (complex, np.complexfloating)) and is_recorded(real):
        raise (<Real>real).recording.refuse(RecordingError, COMPLEX_ADVICE)
    # An array's element is a NumPy scalar, to which a list is an array.
    if type(other) in (list, tuple) and operation not in (OP_equal, OP_not_equal):
        return numpy_support.apply_operation(operation, a, b)
    return NotImplemented


cdef object bitwise(int logical, plain, a, b):
    """Conditions combine without a guard; other whole numbers need their values."""
    if issubclass(a.__class__, (bool, np.bool_)) and issubclass(b.__class__, (bool, np.bool_)):
        return operate(logical, a, b, None)
    if issubclass(a.__class__, numbers.Integral) and issubclass(b.__class__, numbers.Integral):
        return plain(operator.index(a), operator.index(b))
    return NotImplemented


cdef object whole(int operation, Real real):
    if not isfinite(real.cell.value):
        int(observe(real))  # raises as it does for a float
    cdef Real result = operate(operation, real, None, None)
    result.kind = INTEGER
    return result


@cython.final
@cython.no_gc
cdef class Real:
    """A number that records what is done with it. `Real(2.0)` is a passive value.

    Comparisons, `math.floor` and `round` give reals too, which stand in for a bool or an int. They
    leave a guard only when Python takes their value, to branch or to index.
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
        if self.recording is not None and self.recording.is_running and is_recorded(self):
            self.recording.note("detached")
        return plain_value(self)

    @property
    def identifier(self):
        """The index of this value's adjoint, or 0 if it is passive."""
        if self.cell.node >= 0:
            self.recording.pending.force(self.cell.node)
        return self.cell.identifier

    @property
    def __class__(self):
        # Code that asks isinstance(x, float) must take the branch that it takes for a float.
        return PLAIN_TYPES[self.kind]

    def __add__(self, other):
        return operate(OP_add, self, other, None)

    def __radd__(self, other):
        return operate(OP_add, other, self, None)

    def __sub__(self, other):
        return operate(OP_subtract, self, other, None)

    def __rsub__(self, other):
        return operate(OP_subtract, other, self, None)

    def __mul__(self, other):
        return operate(OP_multiply, self, other, None)

    def __rmul__(self, other):
        return operate(OP_multiply, other, self, None)

    def __truediv__(self, other):
        return operate(OP_divide, self, other, None)

    def __rtruediv__(self, other):
        return operate(OP_divide, other, self, None)

    def __floordiv__(self, other):
        return operate(OP_floor_divide, self, other, None)

    def __rfloordiv__(self, other):
        return operate(OP_floor_divide, other, self, None)

    def __mod__(self, other):
        return operate(OP_remainder, self, other, None)

    def __rmod__(self, other):
        return operate(OP_remainder, other, self, None)

    def __divmod__(self, other):
        return self // other, self % other

    def __rdivmod__(self, other):
        return other // self, other % self

    def __pow__(self, other, modulus):
        return operate(OP_power, self, other, None) if modulus is None else NotImplemented

    def __rpow__(self, other, modulus):
        return operate(OP_power, other, self, None) if modulus is None else NotImplemented

    def __neg__(self):
        return operate(OP_negative, self, None, None)

    def __pos__(self):
        return self

    def __abs__(self):
        return operate(OP_absolute, self, None, None)

    def __and__(self, other):
        return bitwise(OP_logical_and, operator.and_, self, other)

    def __rand__(self, other):
        return bitwise(OP_logical_and, operator.and_, other, self)

    def __or__(self, other):
        return bitwise(OP_logical_or, operator.or_, self, other)

    def __ror__(self, other):
        return bitwise(OP_logical_or, operator.or_, other, self)

    def __xor__(self, other):
        return bitwise(OP_logical_xor, operator.xor, self, other)

    def __rxor__(self, other):
        return bitwise(OP_logical_xor, operator.xor, other, self)

    def __invert__(self):
        if self.kind == BOOLEAN:
            return operate(OP_logical_not, self, None, None)
        return ~operator.index(self)

    def __richcmp__(self, other, int comparison):
        result = operate(COMPARISONS[comparison], self, other, None)
        if result is NotImplemented:
            return result
        cdef Recording recording = (<Real>result).recording
        # `is True` cannot be overloaded, so code that uses it gets true bools.
        if recording is None or recording.stack.top.place.instruction.flags & TESTS_IDENTITY:
            return bool(result)
        return result

    def __floor__(self):
        return whole(OP_floor, self)

    def __ceil__(self):
        return whole(OP_ceil, self)

    def __trunc__(self):
        return whole(OP_trunc, self)

    def __round__(self, ndigits=None):
        if ndigits is None:
            return whole(OP_rint, self)
        return operate(OP_round_decimals, self, operator.index(ndigits), None)

    def __bool__(self):
        if self.kind == BOOLEAN:
            return observe(self) != 0
        return bool(operate(OP_not_equal, self, 0.0, None))

    def __int__(self):
        if is_being_formatted(self):
            return int(self.cell.value)
        return int(observe(self if self.kind != FLOAT else whole(OP_trunc, self)))

    def __index__(self):
        if self.kind == FLOAT:
            raise TypeError("'float' object cannot be interpreted as an integer")
        return int(observe(self))

    def __float__(self):
        if is_being_formatted(self):
            return self.cell.value
        if self.kind == FLOAT and is_recorded(self):
            raise self.recording.refuse(
                DerivativeLostError,
                "an active value is turned into a float, by float(), by compiled code or by being"
                " stored in a plain array, which would lose its derivative. Leave the conversion"
                " out, or write x.value to treat x as a constant.",
            )
        return observe(self)

    def __hash__(self):
        # Equal values share a cache entry, though their derivatives differ.
        if self.kind == FLOAT and is_recorded(self):
            raise self.recording.refuse(
                DerivativeLostError,
                "an active value is used as the key of a dict, a set or a cache, which would"
                " lose its derivative. Call the uncached function (f.__wrapped__), or use x.value"
                " as the key.",
            )
        return hash(observe(self))

    def __reduce_ex__(self, protocol):
        return float, (self.__float__(),)

    def __copy__(self):
        return self

    def __deepcopy__(self, memo):
        return self

    def __format__(self, str specification):
        return format(plain_value(self), specification)

    def __str__(self):
        return str(plain_value(self))

    def __repr__(self):
        return f"Real({plain_value(self)!r})"

    @property
    def real(self):
        return self

    @property
    def imag(self):
        return 0.0

    def conjugate(self):
        return self

    def is_integer(self):
        return bool(self % 1 == 0)

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        operation = numpy_support.SCALAR_UFUNCS.get(ufunc)
        if operation is not None and method == "__call__" and not options:
            result = operate(operation, inputs[0], inputs[len(inputs) - 1], None)
            if result is not NotImplemented:
                return result
        return numpy_support.apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function, types, arguments, options):
        return numpy_support.apply_function(function, arguments, options)

    def __array_namespace__(self, api_version=None):
        return np

    def __getattr__(self, str name):
        if numpy_support is None or name.startswith("_"):
            raise AttributeError(f"'float' object has no attribute {name!r}")
        return numpy_support.scalar_attribute(self, name)


cdef bint is_being_formatted(Real real) except -1:
    """Whether the conversion comes from `"%f" % x`, which knows no other protocol."""
    if not is_recorded(real):
        return False
    real.recording.locate(SAME_PASS, 0)
    return real.recording.stack.top.place.instruction.flags & IS_FORMAT != 0


numbers.Real.register(Real)


def apply(int operation, a, b=None, c=None):
    """Evaluate the operation with this code, and record it."""
    result = operate(operation, a, b, c)
    if result is NotImplemented:
        raise TypeError(f"must be real numbers, not {a!r}, {b!r}")
    return result


def peek(number):
    """The plain value of any number, with no note on the tape. For adtool's own use."""
    return plain_value(number) if type(number) is Real else number
