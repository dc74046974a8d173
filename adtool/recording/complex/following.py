"""Calls with complex numbers in them. Here too the plain call decides, and a rule adds derivatives.

A rule returns pairs or real values. A ufunc's rule is also given pairs.
"""

from itertools import takewhile
from typing import Any

import numpy as np

from ..arrays.adopting import adopted
from ..arrays.asking import on_our_own
from ..arrays.following import is_operand, title_of, unsupported
from ..arrays.guards import observe, plain_key, truth
from ..arrays.kernels.operands import holds_complex, identifiers_within, plain_within
from ..arrays.kernels.storage import new_array, storage_of, view_within
from ..arrays.operands import Unsupported, as_array, is_active, one_recording
from ..arrays.results import leaves, shaped_like
from ..arrays.signatures import Call, signature_of
from ..kernels.real import real_of
from ..kernels.recording import quietly
from ..registry import COMPLEX_RULES, RULES, Function, Role
from .buffers import as_complex_buffer, plain_view
from .pairs import Pair
from .values import ActiveComplex, ComplexArray, ComplexScalar, as_pairs, complex_of, pair_of


def is_complex_array(item: Any) -> bool:
    return issubclass(type(item), ComplexArray)


def plain_operand(item: Any) -> Any:
    if type(item) is np.ndarray and item.dtype == object:
        return np.array(plain_within(item.tolist()))
    return plain_within(plain_view(item))


def with_derivatives(expected: Any, result: Any) -> Any:
    dtype = np.asarray(expected).dtype
    if isinstance(result, Pair) and dtype == np.float64 and is_active(result.imag):
        observe(result.imag == 0)  # the type of the result hangs on it
    if dtype == np.complex128:
        return complex_of(expected, result if isinstance(result, Pair) else Pair(result))
    if dtype == np.float64:
        return adopted(expected, result.real if isinstance(result, Pair) else result)
    if dtype.kind != "b":
        raise Unsupported(f" with the type {dtype.name}")
    return result


def by_rule(function: Function, rule: Function, arguments: Any, options: Any) -> Any:
    plain = list(map(plain_operand, arguments))
    expected = quietly(
        lambda: function(*plain, **{k: plain_operand(v) for k, v in options.items()})
    )
    for given, own in zip(arguments, plain, strict=True):
        if expected is own and isinstance(own, np.ndarray):  # as from np.diff(z, 0)
            return given
    with on_our_own():
        results = rule(*arguments, **options)
        results = results if isinstance(expected, tuple) else [results]
        return shaped_like(expected, list(map(with_derivatives, leaves(expected), results)))


def encoded_identifiers(item: Any) -> Any:
    """As complex numbers, so that a function moves them as it moves the values."""
    if isinstance(item, list | tuple):
        return [encoded_identifiers(part) for part in item]
    real, imag = map(identifiers_within, map(as_array, pair_of(item).filled()))
    return np.asarray(real + 1j * imag)


def moved(move: Function, *sources: Any) -> Any:
    recording, plain = one_recording(sources), list(map(plain_operand, sources))
    result = move(*plain)

    def active(values: Any, identifiers: Any) -> Any:
        if np.asarray(values).dtype != np.complex128:
            raise Unsupported(f" from complex numbers to the type {np.asarray(values).dtype.name}")
        if not isinstance(values, np.ndarray):
            parts = (values.real, identifiers.real), (values.imag, identifiers.imag)
            real, imag = (real_of(x, int(k), recording) for x, k in parts)
            return ComplexScalar(real, imag, type(values))
        for source, own in zip(sources, plain, strict=True):
            if values is own:
                return source
            if is_complex_array(source) and storage_of(source.pairs).contains(as_pairs(values)):
                return ComplexArray(view_within(source.pairs, as_pairs(values)))
        if any(
            values.base is not None and np.may_share_memory(values, own)
            for own in plain
            if type(own) is np.ndarray
        ):
            return values
        return ComplexArray(
            new_array(as_pairs(values), as_pairs(identifiers).astype(np.uint32), recording)
        )

    with np.errstate(all="ignore"):
        identifiers = (
            leaves(move(*map(encoded_identifiers, sources)))
            if any(map(np.iscomplexobj, leaves(result)))
            else leaves(result)
        )
    return shaped_like(result, list(map(active, leaves(result), identifiers)))


def by_roles(function: Function, arguments: Any, options: Any) -> Any:
    """For the functions that only move elements, or only look at shapes and types."""
    rule = RULES.get(function)
    if rule is None or rule.derive or rule.direct or rule.target or options.get("out") is not None:
        raise Unsupported(" with complex numbers")
    call = Call.bind(function, arguments, options, signature_of(function).positional)
    if rule.applies and not rule.applies(call.by_name({})):
        raise Unsupported(" in this form")
    call = call.mapped(lambda n, x: observe(truth(x)) if rule.roles.get(n) is Role.CONDITION else x)
    places = [k for k, name in enumerate(call.names) if is_operand(rule, name)]
    if not places:
        return as_complex_buffer(call.run(plain_within(call.given)))
    given = [None if k in places else plain_key(item) for k, item in enumerate(call.given)]

    def move(*operands: Any) -> Any:
        chosen = dict(zip(places, operands, strict=True))
        return call.run([chosen.get(k, item) for k, item in enumerate(given)])

    return moved(move, *(call.given[k] for k in places))


def is_complex_call(function: Function, arguments: Any, options: Any) -> bool:
    """Some functions make complex numbers of real ones."""
    given = [arguments, *options.values()]
    rule = RULES.get(function)
    makes_complex = bool(rule and rule.on_complex and not rule.roles) or function.__name__ == "wofz"
    makes_complex |= any(
        kind is complex or kind is np.complex128 for kind in (*arguments[1:2], options.get("dtype"))
    )
    return (makes_complex or holds_complex(given)) and (is_active(given) or holds_composite(given))


def holds_composite(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return any(map(holds_composite, item))
    return issubclass(type(item), ActiveComplex)


def operands_first(function: Function, arguments: Any, options: Any) -> tuple[Any, Any]:
    """Rules take by position whatever can be given so."""
    arguments, options = list(arguments), dict(options)
    for name in takewhile(
        options.__contains__, signature_of(function).positional[len(arguments) :]
    ):
        arguments.append(options.pop(name))
    return arguments, options


def follow_function(function: Function, arguments: Any, options: Any) -> Any:
    if function in (np.real, np.imag):
        value = [*arguments, *options.values()][0]
        is_whole = issubclass(type(value), ActiveComplex)
        return getattr(value if is_whole else moved(np.array, value), function.__name__)
    twin = getattr(np, function.__name__, None) if hasattr(function, "__objclass__") else function
    try:
        if twin in RULES and (rule := RULES[twin].on_complex):
            return by_rule(function, rule, *operands_first(function, arguments, options))
        return by_roles(function, arguments, options)
    except Unsupported as reason:
        raise unsupported(title_of(function), reason) from None


def follow_ufunc(
    ufunc: np.ufunc, operands: Any, function: Function | None = None, **options: Any
) -> Any:
    """`function` is the operator, if it is one."""
    rule, [out] = COMPLEX_RULES.get(ufunc.__name__), options.pop("out", [None])
    if out is not None and not (options or holds_complex(operands)):
        return stored(ufunc(*operands), out)  # NumPy computes in reals, and only then casts
    try:
        if rule is None or options:
            raise Unsupported(
                " with complex numbers" + f" and {min(options, default='')}" * bool(options)
            )
        result = by_rule(function or ufunc, lambda *x: rule(*map(pair_of, x)), operands, {})
    except Unsupported as reason:
        raise unsupported(f"the ufunc {ufunc.__name__}", reason) from None
    return result if out is None else stored(result, out)


def stored(result: Any, out: Any) -> Any:
    np.copyto(np.array(plain_within(out)), plain_within(result))  # raises as the call would
    out[...] = result
    return out
