"""What each function of `math` does with active values, and what `max` and `min` do."""

import math
from collections.abc import Callable, Iterable
from functools import partial, reduce, update_wrapper
from typing import Any

from ..core.operations import ARITIES, CODES
from ..core.program import ARGUMENT_LIMIT
from ..recording.arrays.kernels.operands import recordings_within
from ..recording.arrays.operands import is_array
from ..recording.kernels.math_calls import Extreme, StandIn, add_exactly, follow_math
from ..recording.kernels.real import Real, adopt, apply, peek
from ..recording.registry import EXTREMES, MATH_STAND_INS

Function = Callable[..., Any]

# A function not named here records the operation of its own name, if there is one.
OPERATION_NAMES = {
    "acos": "arccos",
    "acosh": "arccosh",
    "asin": "arcsin",
    "asinh": "arcsinh",
    "atan": "arctan",
    "atan2": "arctan2",
    "atanh": "arctanh",
    "fabs": "absolute",
    "lgamma": "gammaln",
    "pow": "power",
    "remainder": "ieee_remainder",
}
# These already work through the methods of a real.
NATIVE = ("ceil", "floor", "trunc")


def any_real(numbers: Iterable[Any]) -> bool:
    return any(type(number) is Real for number in numbers)


def operation(name: str, plain: Function, *arguments: Any) -> Any:
    return follow_math(apply(CODES[name], *arguments), plain, arguments)


def log(plain: Function, *arguments: Any) -> Any:
    return operation("log" if len(arguments) == 1 else "log_base", plain, *arguments)


def hypot(plain: Function, *coordinates: Any) -> Any:
    if len(coordinates) == 1:
        return abs(coordinates[0])
    return reduce(partial(apply, CODES["hypot"]), coordinates)


def dist(plain: Function, p: list[Any], q: list[Any]) -> Any:
    return hypot(plain, *[a - b for a, b in zip(p, q, strict=True)])


def fsum(plain: Function, terms: list[Any]) -> Any:
    # Past one statement's size, a block is carried as its rounded sum and the rounding error.
    size = ARGUMENT_LIMIT - 1
    while len(terms) > ARGUMENT_LIMIT:
        blocks, terms = [terms[k : k + size] for k in range(0, len(terms), size)], []
        for block in blocks:
            total = fsum(plain, block)
            terms += [total, fsum(plain, [*block, -total])] if isfinite(total) else [total]
    terms = [term if type(term) is Real else float(term) for term in terms]
    recordings_within(terms)  # borrows them
    terms.sort(key=lambda term: getattr(term, "recording", None) is None)
    recording = getattr(terms[0], "recording", None)
    if recording is None or not recording.accepts():
        return plain(map(peek, terms))
    return follow_math(add_exactly(recording, terms), lambda *values: plain(values), terms)


def isfinite(number: Any) -> bool:
    return bool(abs(peek(number)) < math.inf)


def frexp(plain: Function, x: Any) -> Any:
    exponent = math.trunc(apply(CODES["exponent"], x))
    return apply(CODES["ldexp"], x, -exponent), exponent


def modf(plain: Function, x: Any) -> Any:
    return apply(CODES["fraction"], x), apply(CODES["trunc"], x)


def nextafter(plain: Function, x: Any, y: Any, *, steps: int | None = None) -> Any:
    for _ in range(1 if steps is None else steps):
        x = apply(CODES["nextafter"], x, y)
    return x


def isclose(plain: Function, a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> bool:
    maximum = partial(apply, CODES["maximum"])
    tolerance = maximum(rel_tol * maximum(abs(a), abs(b)), abs_tol)
    gap = abs(apply(CODES["subtract"], a, b))
    return bool((a == b) | ((gap <= tolerance) & (gap < math.inf)))


def test(name: str, plain: Function, x: Any) -> bool:
    return bool(apply(CODES[name], x))


RULES: dict[str, Function] = {
    **{rule.__name__: rule for rule in (log, hypot, dist, fsum, frexp, modf, nextafter, isclose)},
    **{name: partial(test, name) for name in ("isnan", "isinf", "isfinite")},
}
TAKE_ITERABLES = ("dist", "fsum")


def dispatch(name: str, plain: Function, rule: Function, /, *arguments: Any, **options: Any) -> Any:
    arguments = tuple(a[()] if is_array(a) and a.ndim == 0 else a for a in arguments)
    numbers = [*arguments, *options.values()]
    if name in TAKE_ITERABLES:
        arguments = tuple(list(argument) for argument in arguments)
        numbers = [number for argument in arguments for number in argument]
    if not any_real(numbers):
        return plain(*arguments, **options)
    # A wrong call raises what it raises for floats. The rule finds values out of the domain.
    try:
        seen = [list(map(peek, a)) if name in TAKE_ITERABLES else peek(a) for a in arguments]
        expected = plain(*seen, **{key: peek(value) for key, value in options.items()})
    except (ArithmeticError, ValueError):
        if name in ("dist", "isclose"):
            raise
        return rule(plain, *arguments, **options)

    def adopted(result: Any, value: Any) -> Any:
        is_fresh = type(result) is Real and not any(result is number for number in numbers)
        return adopt(result, value) if is_fresh else result

    result = rule(plain, *arguments, **options)
    return (
        tuple(map(adopted, result, expected))
        if type(result) is tuple
        else adopted(result, expected)
    )


def make_stand_in(name: str) -> StandIn | None:
    plain, operation_name = getattr(math, name), OPERATION_NAMES.get(name, name)
    if name in RULES:
        # The rule takes every call but the commonest one.
        code, rule = CODES[name] if name in ("log", "hypot") else None, RULES[name]
    elif operation_name in ARITIES and name not in NATIVE:
        code, rule = CODES[operation_name], partial(operation, operation_name)
    else:
        return None
    if name == "ldexp":
        code = None  # its exponent must be whole, which only the rule checks
    stand_in = StandIn(plain, code, partial(dispatch, name, plain, rule))
    update_wrapper(stand_in, plain)
    return stand_in


for _plain in (max, min):
    EXTREMES.append(update_wrapper(Extreme(_plain, CODES[_plain.__name__], _plain), _plain))
MATH_STAND_INS.extend(filter(None, map(make_stand_in, dir(math))))
