"""NumPy decides, and we follow: every call on an array that the kernels leave comes here.

NumPy's own call on the plain values settles the result's values, type, shape, memory order,
aliasing and exceptions. The function's rule adds the derivatives, and must reach the same values.
"""

from functools import cache
from typing import Any

import numpy as np

from ...errors import AdtoolError, DerivativeLostError
from ..kernels.real import Real, peek
from ..kernels.recording import Recording
from ..registry import RULES, Function, Role, Rule
from .asking import ask_numpy, guard_against_errors, on_our_own
from .deriving import derived, fitted
from .guards import observe, released, truth
from .kernels.operands import plain_within, recordings_within
from .moving import as_objects, move_into, moved
from .operands import (
    WAYS_OUT,
    Unsupported,
    as_array,
    one_recording,
    passive,
    prepared,
    recording_for,
    refusal,
)
from .results import alias_of, leaves, shaped_like
from .signatures import Call, signature_of
from .storing import into_out

NO_RULE = Rule(applies=lambda arguments: False)
# NumPy's result shows all that these do, so a rule need not take them.
SETTLED = {"keepdims", "order", "casting", "subok", "like", "device", "optimize", "dtype", "out"}
SETTLED |= {"check_finite", "lapack_driver", "workers"}
# With these, SciPy would spoil an operand that the rule still needs.
OVERWRITES = {"overwrite_a", "overwrite_b", "overwrite_ab", "overwrite_x"}


def follow(function: Function, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    rule = RULES.get(function, NO_RULE)
    if rule.direct:
        return rule.direct(*arguments, **options)
    return follow_call(
        Call.bind(function, arguments, options, signature_of(function).positional), rule
    )


@cache
def plain_parameters_of_move(function: Function) -> int:
    """For a function that only moves its first argument's elements: how many positional arguments
    it takes before one that needs care. Otherwise 0."""
    rule, names = RULES.get(function, NO_RULE), signature_of(function).positional
    if rule.target or rule.applies or not names or rule.roles.get(names[0]) is not Role.MOVED:
        return 0
    careful = (k for k, name in enumerate(names) if k and name in (*rule.roles, "out", "dtype"))
    return next(careful, 64 if names[-1][0] == "*" else len(names))


def follow_call(call: Call, rule: Rule, title: str = "") -> Any:
    if not recordings_within(call.given):
        return run_plain(call)
    try:
        return by_rule(call, rule)
    except Unsupported as reason:
        try:
            constant = call.mapped(
                lambda name, item: item if rule.roles.get(name) is Role.SEEN else released(item)
            )
        except Unsupported:
            raise unsupported(title or title_of(call.function), reason) from reason.__cause__
    return run_plain(constant)


def title_of(function: Any) -> str:
    owner = "ndarray" if hasattr(function, "__objclass__") else function.__module__
    public = ".".join(part for part in owner.split(".") if part[0] != "_")
    return f"{public}.{function.__qualname__.removeprefix('ndarray.')}"


def unsupported(title: str, reason: object) -> AdtoolError:
    return refusal(
        f"{title} is not supported on active values{reason}. {WAYS_OUT}",
        DerivativeLostError,
    )


def run_plain(call: Call) -> Any:
    """Leave the call to NumPy: nothing active goes into it."""
    plain = [plain_within(item) for item in call.given]
    result = call.run(plain)
    if type(out := call.get("out")) is tuple:
        given, plain = [*out, *call.given], [*plain[call.names.index("out")], *plain]
    else:
        given = call.given
    if not any(isinstance(leaf, np.ndarray) for leaf in leaves(result)[:1]):
        return result
    found = ((leaf, alias_of(leaf, given, plain)) for leaf in leaves(result))
    return shaped_like(result, [passive(leaf) if alias is None else alias for leaf, alias in found])


def by_rule(call: Call, rule: Rule) -> Any:
    def taken(name: str, item: Any) -> Any:
        role = rule.roles.get(name)
        if name in OVERWRITES:
            return False
        if role is Role.SEEN or name in ("out", rule.target):
            return item
        if role is Role.CONDITION:
            return observe(truth(item)) if recordings_within(item) else item
        return released(item) if role is None else prepared(item)

    named = call.by_name(signature_of(call.function).defaults)
    if rule.applies and not rule.applies(named):
        raise Unsupported("" if rule is NO_RULE else " in this form")
    if rule.derive and (unknown := named.keys() - rule.takes - SETTLED - OVERWRITES):
        raise Unsupported(f" with {min(unknown)}")
    call = call.mapped(taken)
    if rule.target:
        return move_into_target(call, rule)
    operands = [x for n, x in zip(call.names, call.given, strict=True) if is_operand(rule, n)]
    if call.get("out") is not None and recordings_within([operands, call.get("out")]):
        return into_out(call, lambda: by_rule(call.without(["out"]), rule))
    recording = recording_for(operands) if rule.derive else one_recording(operands)
    if recording is None:
        return run_plain(call)
    return computed(call, rule, recording) if rule.derive else moved_by(call, rule)


def is_operand(rule: Rule, name: str) -> bool:
    return rule.roles.get(name.lstrip("*")) not in (None, Role.SEEN, Role.CONDITION)


def separated(call: Call, rule: Rule) -> tuple[list[Any], Function, Function]:
    """The operands, the target first; and the call as a function of their values or identifiers."""
    places = [k for k, name in enumerate(call.names) if is_operand(rule, name)]
    places.sort(key=lambda k: call.names[k] != rule.target)
    on_identifiers = {"dtype": np.uint32, "casting": "unsafe"}
    others = [None if k in places else plain_within(item) for k, item in enumerate(call.given)]

    def with_operands(given: list[Any], operands: tuple[Any, ...]) -> Any:
        for k, operand in zip(places, operands, strict=True):
            given[k] = operand
        return call.run(given)

    return (
        [call.given[k] for k in places],
        lambda *values: with_operands(others.copy(), values),
        lambda *identifiers: with_operands(
            list(map(on_identifiers.get, call.names, others)), identifiers
        ),
    )


def moved_by(call: Call, rule: Rule) -> Any:
    operands, on_values, on_identifiers = separated(call, rule)
    return moved(on_values, *operands, on_identifiers=on_identifiers)


def move_into_target(call: Call, rule: Rule) -> None:
    operands, on_values, _ = separated(call, rule)
    move_into(on_values, *operands)


def computed(call: Call, rule: Rule, recording: Recording) -> Any:
    if call.get("dtype") is not None and np.dtype(call.get("dtype")) == object:
        return call.run([as_objects(item) for item in call.given])  # reals record themselves
    plain = plain_within(call.given)
    expected, is_watched = ask_numpy(call, plain, recording)
    if is_single(expected) and call.get("dtype") is None and holds_python_float(call.given):
        if any(map(np.ndim, [leaves(expected)[0], *plain])):
            recording.warn("a float meets single precision. The result stays in double precision.")
        widened = call.mapped(lambda name, item: as_array(item) if type(item) is Real else item)
        return computed(widened, rule, recording)
    for given, own in zip(call.given, plain, strict=True):
        if type(expected) is list and expected is own:  # as from np.diff(items, 0)
            return given
    found = [alias_of(leaf, call.given, plain) for leaf in leaves(expected)]
    # An empty array passes for a view of any, but may be empty by the values, which need guards.
    if any(alias is None or not alias.size for alias in found):
        with on_our_own():
            results = derived(call, rule, expected)
            found = [
                fitted(call, rule, expected, k, results[k]) if alias is None else alias
                for k, alias in enumerate(found)
            ]
    if is_watched:
        guard_against_errors(found)
    return shaped_like(expected, found)


def is_single(result: Any) -> bool:
    return any(getattr(leaf, "dtype", None) in (np.float32, np.float16) for leaf in leaves(result))


def holds_python_float(given: list[Any]) -> bool:
    """NumPy lets it take the precision of its partner."""
    return any(type(item) is Real and type(peek(item)) is float for item in given)
