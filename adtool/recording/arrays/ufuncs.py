"""Which operation or rule a ufunc or an operator stands for."""

import operator
import sys
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ...core.operations import ARITIES, CODES, CONDITIONS
from ..registry import (
    COMPOSITES,
    EXACT_TYPES,
    RULES,
    UFUNC_METHODS,
    Function,
    Operands,
    Rule,
    rule_of,
)
from .elementwise import elementwise, ufunc_named
from .following import NO_RULE, follow_call, run_plain, unsupported
from .kernels.operands import plain_within, recordings_within
from .kernels.storage import new_array
from .operands import Unsupported, as_floats, is_array
from .results import leaves
from .signatures import Call
from .storing import into_out, scratch_copy

OPERATION_NAMES = {
    "fabs": "absolute",
    "float_power": "power",
    "deg2rad": "radians",
    "rad2deg": "degrees",
}
# What these mean for booleans. On other whole numbers they have no operation.
LOGICAL_NAMES = {
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}
# On whole numbers, these give what they give on floats.
EXACT_ON_WHOLE_NUMBERS = {
    *("add", "subtract", "multiply", "negative", "positive", "conjugate", "absolute", "square"),
    *("maximum", "minimum", "fmax", "fmin", "sign", "floor", "ceil", "trunc", *CONDITIONS),
}


def known_name(ufunc: np.ufunc) -> str:
    """Its name, unless it only shares that with one of NumPy's or SciPy's."""
    name = ufunc.__name__
    special = getattr(sys.modules.get("scipy.special"), name, None)
    return name if ufunc is ufunc_named(name) or ufunc is special else ""


def operation_name(ufunc: np.ufunc) -> str | None:
    name = known_name(ufunc)
    name = OPERATION_NAMES.get(name) or LOGICAL_NAMES.get(name, name)
    return name if name in ARITIES else None


def operation_code(ufunc: np.ufunc) -> int:
    return CODES.get(operation_name(ufunc) or "", -1)


def exact_types(name: str) -> tuple[type, ...]:
    if name in LOGICAL_NAMES:
        return (np.bool_,)
    if name == "frexp":
        return (np.float64, np.int32)
    return EXACT_TYPES if name in EXACT_ON_WHOLE_NUMBERS else (np.float64,)


@cache
def rule_for(ufunc: np.ufunc, method: str = "__call__") -> Rule | None:
    name, composite = operation_name(ufunc), COMPOSITES.get(known_name(ufunc))

    def derive(inputs: Operands) -> Any:
        return composite(*map(as_floats, inputs)) if composite else elementwise(name or "", *inputs)

    if method == "__call__" and not (name or composite):
        return RULES.get(ufunc)
    if method == "__call__":
        rule: Rule | None = rule_of(derive)
    else:
        rule = UFUNC_METHODS[method](ufunc, name) if name and method in UFUNC_METHODS else None
    return rule and replace(rule, types=exact_types(ufunc.__name__))


def bound(function: Function, ufunc: np.ufunc, inputs: Any, options: dict[str, Any]) -> Call:
    return Call.bind(function, inputs, options, ("x1", "x2") if ufunc.signature else ("*inputs",))


def follow_ufunc(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    title = f"the ufunc {ufunc.__name__}" + ("" if method == "__call__" else f".{method}")
    rule = rule_for(ufunc, method) or NO_RULE
    call = bound(ufunc if method == "__call__" else getattr(ufunc, method), ufunc, inputs, options)
    if not recordings_within(call.given):
        return run_plain(call)
    if rule.direct:
        return rule.direct(*inputs, **options)
    if method not in ("__call__", "outer") or "where" not in options or rule is NO_RULE:
        return follow_call(call, rule, title)
    try:
        return masked(call, rule, title)
    except Unsupported as reason:
        raise unsupported(title, reason) from None


def masked(call: Call, rule: Rule, title: str) -> Any:
    """With `where`, the other elements of `out` stay."""
    if call.get("out") is None or any(target is None for target in call.get("out")):
        fresh = leaves(call.run(plain_within([*map(scratch_copy, call.given)])))
        given = call.get("out") or [None] * len(fresh)
        out = tuple(blank(a) if b is None else b for a, b in zip(fresh, given, strict=True))
        call = call.without(["out"])
        call = call._replace(names=[*call.names, "out"], given=[*call.given, out])

    def compute() -> Any:
        everywhere = call.without(["out", "where"])
        try:
            results = leaves(follow_call(everywhere, rule, title))
        except ValueError:  # a whole number has no negative power, but the mask leaves that out
            harmless = everywhere.mapped(
                lambda name, x: np.where(call.get("where"), x, True) if "inputs" in name else x
            )
            results = leaves(follow_call(harmless, rule, title))
        pairs = zip(results, call.get("out"), strict=True)
        return [np.where(call.get("where"), result, old) for result, old in pairs]

    return into_out(call, compute)


def blank(like: Any) -> Any:
    return new_array(np.zeros_like(like))


def defers_to(other: Any) -> bool:
    """NumPy's rule for letting the other operand's reflected method have its turn."""
    if hasattr(type(other), "__array_ufunc__"):
        return type(other).__array_ufunc__ is None
    return getattr(other, "__array_priority__", 0) > 0


def follow_operator(
    function: Function, ufunc: np.ufunc, operands: tuple[Any, ...], in_place: Function | None
) -> Any:
    is_no_number = any(item is None or isinstance(item, str) for item in operands)
    if is_no_number or not recordings_within(operands):
        return run_plain(bound(in_place or function, ufunc, operands, {}))
    if in_place is operator.imatmul:
        in_place(scratch_copy(operands[0]), plain_within(operands[1]))  # it is stricter than `out`
    if in_place:
        return follow_ufunc(ufunc, "__call__", operands, {"out": operands[:1]})
    if any(defers_to(item) for item in operands[1:] if not is_array(item)):
        return NotImplemented
    call = bound(function, ufunc, operands, {})
    return follow_call(call, rule_for(ufunc) or NO_RULE, f"the ufunc {ufunc.__name__}")
