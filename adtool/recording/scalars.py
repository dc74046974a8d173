"""What a real does beyond arithmetic on floats. The plain run of the same step decides."""

import math
import operator
import sys
from functools import partial
from typing import Any

import numpy as np

from ..core.operations import CODES, NAMES
from ..errors import DerivativeLostError
from .arrays.asking import guard_against_errors
from .arrays.operands import LARGEST_WHOLE, as_array, is_active, refusal
from .arrays.ufuncs import operation_name
from .bytecode import is_reading_attribute
from .complex.following import follow_ufunc
from .kernels.real import Real, adopt, apply, peek, pinned, provisional
from .kernels.recording import quietly
from .registry import Function
from .session import running_session
from .source import HIDDEN_PACKAGES, package_of

OPERATIONS: dict[Function, str] = {
    operator.add: "add",
    operator.sub: "subtract",
    operator.mul: "multiply",
    operator.truediv: "divide",
    operator.floordiv: "floor_divide",
    operator.mod: "remainder",
    operator.pow: "power",
    operator.neg: "negative",
    operator.abs: "absolute",
}
OPERATORS = {CODES[name]: function for function, name in OPERATIONS.items()}
COMPARISONS = {"equal": operator.eq, "not_equal": operator.ne}
DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)
# What an operator means where it gives a boolean.
LOGICAL_OPERATIONS: dict[Function, str] = {
    operator.add: "logical_or",
    operator.mul: "logical_and",
    operator.or_: "logical_or",
    operator.and_: "logical_and",
    operator.xor: "logical_xor",
    operator.invert: "logical_not",
}
# No whole number is -0.0, so these results get 0.0 added.
MAY_NEGATE_ZERO = {"negative", "multiply", "floor_divide", "remainder", "ceil", "trunc", "rint"}


def heed_operator(operation: int, operands: tuple[Any, ...], result: Real) -> None:
    """Raise what the plain operator raises, if the model would catch it. Either way is a branch."""
    function, recording = OPERATORS[operation], result.recording
    is_numpy = isinstance(result, np.generic)
    if recording is None or (is_numpy and not recording.catches_numpy_errors()):
        return

    def guard(has_raised: bool) -> None:
        if is_numpy:
            guard_against_errors(result, has_raised)
        elif function in DIVISIONS:
            if recording.catches(ZeroDivisionError):
                bool(operands[1] != 0)
        elif recording.catches(ZeroDivisionError, OverflowError):
            bool(apply(CODES["isfinite"], result))

    try:
        value = function(*map(peek, operands))
    except (ArithmeticError, RuntimeWarning) as error:
        if recording.catches(type(error)):
            guard(has_raised=True)
            raise
        value = None
    guard(has_raised=False)
    if isinstance(value, complex):
        recording.warn(
            "Python gives a complex number for this power of a negative base, and the tape NaN."
            " Raise its absolute value to the power."
        )


def on_whole_numbers(function: Function, *operands: Any) -> Any:
    """Recorded in floats where that gives the same. Otherwise the operands are guarded."""
    try:
        expected = quietly(function, *map(peek, operands))
    except ZeroDivisionError:
        expected = math.inf
    except (ArithmeticError, ValueError):
        expected = None
    if isinstance(expected, bool | np.bool_):
        name = LOGICAL_OPERATIONS.get(function)
    elif type(expected) in (int, np.int64):
        is_exact = all(
            abs(int(number)) < LARGEST_WHOLE for number in (expected, *map(peek, operands))
        )
        is_defined = function not in DIVISIONS or bool(operands[1] != 0)
        name = OPERATIONS.get(function) if is_exact and is_defined else None
    else:
        name = OPERATIONS.get(function) if isinstance(expected, float) else None
    if name is None or not is_active(operands):
        return function(*map(pinned, operands))
    result = apply(CODES[name], *operands)
    if name == "power":  # the sign of the exponent decides the type
        bool(apply(CODES["less"], operands[1], 0))
    if isinstance(expected, float):
        heed_operator(CODES[name], operands, result)
        return result
    if name in ("power", "multiply") and not any(isinstance(x, bool | np.bool_) for x in operands):
        bool(abs(result) < LARGEST_WHOLE)
    result = adopt(result + 0.0 if name in MAY_NEGATE_ZERO else result, expected)
    provisional(result, *operands)
    return result


def to_whole_number(operation: int, real: Real) -> Real:
    """By `floor`, `ceil`, `trunc` or `rint`."""
    if real.recording and is_active(real) and real.recording.catches(OverflowError, ValueError):
        bool(apply(CODES["isfinite"], real))
    result = apply(operation, real)
    return adopt(result + 0.0 if NAMES[operation] in MAY_NEGATE_ZERO else result, int(peek(result)))


def with_other_operand(operation: int, a: Any, b: Any) -> Any:
    real, other = (a, b) if type(a) is Real else (b, a)
    name, is_float = NAMES[operation], isinstance(real, float)
    if isinstance(other, complex | np.complexfloating):
        if is_float and is_active(real) and (operation in OPERATORS or name in COMPARISONS):
            return follow_ufunc(
                getattr(np, name), (a, b), OPERATORS.get(operation) or COMPARISONS[name]
            )
        function = OPERATORS.get(operation) or COMPARISONS.get(name)
        return function(pinned(a), pinned(b)) if function else NotImplemented
    if type(other) not in (list, tuple) or (name == "multiply" and not is_float):
        return NotImplemented
    if (
        name == "multiply"
        and (session := running_session())
        and session.may_have_counts
        and not isinstance(real, np.generic)
    ):
        return NotImplemented  # the plain run may repeat the list
    # To a NumPy scalar a list is an array. A float is lent that, where it would only raise.
    if isinstance(real, np.generic) or (is_float and name not in ("equal", "not_equal")):
        return getattr(np, name)(*(x if x is real else as_array(x) for x in (a, b)))
    return NotImplemented


def round_to_digits(real: Any, digits: int) -> Any:
    if not isinstance(real, float):
        return round(pinned(real), digits)
    if isinstance(real, np.generic):
        return np.round(real, digits)
    return adopt(apply(CODES["round_decimals"], real, digits), round(peek(real), digits))


def index_scalar(real: Real, key: Any) -> Any:
    if not isinstance(real, np.generic):
        return peek(real)[key]  # raises
    return real if type(key) is tuple and not key else as_array(real)[key]


def is_asked_outright(real: Real, name: str) -> bool:
    """Whether the plain run would end here with an AttributeError, so no branch is at stake."""
    frame = sys._getframe(2)
    if not is_reading_attribute(frame, name):
        return False
    is_running = real.recording is not None and real.recording.is_running
    is_model = is_running and package_of(frame) not in HIDDEN_PACKAGES
    return not (is_model and real.recording and real.recording.catches(AttributeError))


def scalar_attribute(real: Real, name: str) -> Any:
    ufunc, plain = vars(np).get(name), peek(real)
    if isinstance(ufunc, np.ufunc) and operation_name(ufunc):
        return partial(ufunc, real)  # that is how a ufunc reaches into an array of objects
    if not hasattr(plain, name):
        # A Python number is lent what a NumPy scalar has.
        if not (hasattr(np.generic, name) and is_asked_outright(real, name)):
            return getattr(plain, name)  # raises
        plain = np.asarray(plain)[()]
    if name in ("shape", "ndim", "size", "dtype", "itemsize", "nbytes", "strides", "flags", "base"):
        return getattr(plain, name)
    if name == "T":
        return real
    if hasattr(np.ndarray, name):
        member = getattr(as_array(real), name)
        return partial(scalar_method, member) if callable(member) else member
    if isinstance(real, float) and is_active(real):
        raise refusal(
            f"float.{name} needs an active value as a plain number, which would lose its"
            " derivative. Compute it another way, or write x.value to treat x as a constant.",
            DerivativeLostError,
        )
    return getattr(pinned(real), name)


def scalar_method(method: Function, /, *arguments: Any, **options: Any) -> Any:
    result = method(*arguments, **options)
    return result[()] if type(result) is not Real and getattr(result, "ndim", 1) == 0 else result
