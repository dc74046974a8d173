"""The compiled side of the stand-ins for `math`'s functions, and for `max` and `min`."""

from cpython.float cimport PyFloat_Check
from cpython.long cimport PyLong_Check

from ...core.operations cimport (
    OP_add, OP_fsum, OP_isfinite, OP_max, OPERATION_COUNT, OPERATION_TABLE, exact_sum
)
from ...core.program cimport MAX_ARGUMENTS
from .callstack cimport DOMAIN, NEW_PASS, OVERFLOW, SAME_PASS, ZERO_DIVISION
from .pending cimport PLAIN, Cell
from .real cimport (
    BOOLEAN, FLOAT, INTEGER, PROVISIONAL, Real, adopt, is_recorded, kind_of, new_real, operate,
    python_value
)
from .recording cimport Recording, running_recording

from pkgutil import resolve_name

from .real import peek


cdef class StandIn:
    """Calls `plain` on plain numbers and records `operation` on reals. `rule` takes other calls.

    Like a built-in function, and unlike a Python one, it does not bind as a method.
    """

    cdef readonly object plain
    cdef object rule
    cdef int operation
    cdef dict __dict__

    def __init__(self, plain, operation, rule):
        if operation is not None and not 0 <= operation < OPERATION_COUNT:
            raise ValueError(f"there is no operation {operation}")
        self.plain = plain
        self.operation = -1 if operation is None else operation
        self.rule = rule

    def __call__(self, *arguments, **options):
        cdef Py_ssize_t reals = 0, others = 0, count = len(arguments)
        for argument in arguments:
            if type(argument) is Real:
                reals += 1
            elif not PyFloat_Check(argument) and not PyLong_Check(argument):
                others += 1
        if not reals and not others and not options:
            return self.plain(*arguments)
        if others or options or self.operation < 0 or (
            count != OPERATION_TABLE[self.operation].arity
        ):
            recording = running_recording()
            if recording is not None:
                recording.locate(NEW_PASS)
            return self.rule(*arguments, **options)
        result = operate(
            self.operation, arguments[0], arguments[min(1, count - 1)], arguments[count - 1]
        )
        return follow_math(result, self.plain, arguments)

    def __reduce__(self):
        return resolve_name, (f"{self.plain.__module__}:{self.plain.__name__}",)

    def __eq__(self, other):
        return other is self or other is self.plain

    def __hash__(self):
        return hash(self.plain)

    def __repr__(self):
        return repr(self.plain)


cdef class Extreme(StandIn):
    """`max` or `min`, with an operation in place of a comparison where one number is active."""

    def __call__(self, *arguments, **options):
        if running_recording() is None or not arguments or options.keys() - {"default"}:
            return self.plain(*arguments, **options)
        if options and len(arguments) > 1:
            return self.plain(*arguments, **options)  # raises
        items = iter(arguments[0] if len(arguments) == 1 else arguments)
        best = next(items, items)
        if best is items:
            return self.plain((), **options)
        for item in items:
            best = self.choose(best, item)
        return best

    cdef object choose(self, best, item):
        cdef int first = -1, second = -1
        if is_active(best) or is_active(item):
            first, second = kind_of(best), kind_of(item)
        cdef int both = first | second
        if both < 0 or both & BOOLEAN or is_inexact(best) or is_inexact(item):
            return item if (item > best if self.operation == OP_max else item < best) else best
        cdef Real result = operate(self.operation, best, item, None)
        adopt(result, self.plain(peek(best), peek(item)))
        if result.kind & INTEGER and (not first & second & INTEGER or both & PROVISIONAL):
            result.kind |= PROVISIONAL
        return result


cdef bint is_active(number) except -1:
    return type(number) is Real and is_recorded(number)


cdef bint is_inexact(number) except -1:
    """Whether a float would not hold it."""
    if type(number) is Real or PyFloat_Check(number):
        return False
    return not (kind_of(number) & INTEGER and abs(int(number)) < 2.0**53)


cpdef Real follow_math(Real result, plain, arguments):
    """Take the value of `plain`, or its error. A model may catch that, so it is a branch."""
    try:
        adopt(result, plain(*[python_value(x) if type(x) is Real else x for x in arguments]))
    except (ArithmeticError, ValueError):
        bool(operate(OP_isfinite, result, None, None))
        raise
    if result.recording is not None:
        if result.recording.stack.top.place.catches & (DOMAIN | OVERFLOW | ZERO_DIVISION):
            bool(operate(OP_isfinite, result, None, None))
    return result


def add_exactly(Recording recording not None, list terms not None):
    """One correctly rounded sum of reals and floats, of which the first is active."""
    cdef double[MAX_ARGUMENTS] values
    cdef Cell term
    cdef Real total = <Real?>next(iter(terms)), partial_sum
    cdef int k, count = len(terms)
    if count > MAX_ARGUMENTS or total.recording is not recording:
        raise ValueError("these terms do not make one statement")
    recording.locate(SAME_PASS)
    for k in range(count):
        values[k] = peek(terms[k])
        if type(terms[k]) is Real and is_recorded(terms[k]):
            terms[k].identifier  # a sum among the terms must not fuse into the chain
    for k in range(1, count):
        term = (<Real>terms[k]).cell if type(terms[k]) is Real else Cell(values[k], 0, PLAIN)
        partial_sum = new_real(None, total.cell.value + values[k], 0, FLOAT)
        recording.add(OP_add, &total.cell, &term, NULL, &partial_sum.cell)
        partial_sum.recording = recording
        total = partial_sum
    cdef Real result = new_real(None, exact_sum(values, count), 0, FLOAT)
    recording.add(OP_fsum, &total.cell, NULL, NULL, &result.cell)
    result.recording = recording
    return result
