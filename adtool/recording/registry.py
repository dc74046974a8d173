"""Which functions have a rule for active values. The modules of `adtool.rules` fill it in.

NumPy's own call settles a result's values, type, layout and errors. A rule only says how the result
depends on the operands. Its parameters have NumPy's names, and an annotation marks each operand.
Other arguments arrive as plain values.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from importlib import import_module
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np

Function: TypeAlias = Callable[..., Any]
Derive = TypeVar("Derive", bound=Function)


class Role(Enum):
    FLOATS = auto()
    """An array of floats, active or plain, whatever was given."""
    AS_GIVEN = auto()
    """A real, or an array of its own type."""
    EACH = auto()
    """A sequence of operands, each as given."""
    MOVED = auto()
    """Its elements end up in the result, unchanged."""
    CONDITION = auto()
    """It chooses what is moved, so its truth is guarded."""
    SEEN = auto()
    """Only its shape or its type matters."""


Array: TypeAlias = Annotated[Any, Role.FLOATS]
Operand: TypeAlias = Annotated[Any, Role.AS_GIVEN]
Operands: TypeAlias = Annotated[Any, Role.EACH]
EXACT_TYPES = (np.float64, np.int64, np.bool_)


@dataclass(frozen=True)
class Rule:
    roles: Mapping[str, Role] = field(default_factory=dict)
    derive: Function | None = None
    """Computes the result in recorded operations. Without it, the function only moves elements."""
    takes: frozenset[str] = frozenset()
    """The parameters of `derive`. Any other is refused, unless NumPy's result settles it."""
    types: tuple[type, ...] = EXACT_TYPES
    """The types of result for which computing in floats is the same thing."""
    applies: Callable[[Mapping[str, Any]], bool] | None = None
    """Given the arguments by name, if the rule covers only some calls."""
    target: str | None = None
    """The parameter that the elements are moved into."""
    direct: Function | None = None
    """Takes the whole call, where NumPy cannot be asked first: it would run the user's callback."""
    on_complex: Function | None = None
    """Takes the arguments as given, if one is complex or there is no `derive`. It returns pairs or
    real values: see complex/following.py."""
    always: Function | None = None
    """Takes the function and each call, as active values may hide in a callback or in `self`."""


RULES: dict[Function, Rule] = {}
"""By NumPy's function, method or generalised ufunc."""
POSITIONAL_NAMES: dict[Function, tuple[str, ...]] = {}
"""For methods, whose rules are those of functions, and for what has no signature."""
COMPOSITES: dict[str, Function] = {}
"""By name, what a ufunc computes if it is more than one operation."""
UFUNC_METHODS: dict[str, Callable[[np.ufunc, str], Rule | None]] = {}
"""Each gives the method's rule for a ufunc and its operation."""
CONVERSIONS: set[Function] = set()
"""NumPy does not hand these over, and compiled code relies on them for a true array."""
BUFFERS: set[Function] = set()
"""Models write into what these return."""
MATH_STAND_INS: list[Any] = []
EXTREMES: list[Any] = []
"""The stand-ins for Python's own `max` and `min`."""
LATE_RULES: dict[str, dict[str, Rule]] = {}
"""By module and dotted name, for Python functions that get theirs once the module is imported."""
COMPILED_METHODS: dict[tuple[type, str], tuple[Any, Any]] = {}
"""By class and name: the method, and its stand-in."""
COMPLEX_RULES: dict[str, Function] = {}
"""By a ufunc's name: what it does with pairs."""


def load_rules() -> None:
    """By name, since the rules lie above the recorder and are written in its terms."""
    import_module("adtool.rules")


def rule_of(derive: Function, **options: Any) -> Rule:
    parameters = inspect.signature(derive).parameters
    roles = {
        name: parameter.annotation.__metadata__[0]
        for name, parameter in parameters.items()
        if hasattr(parameter.annotation, "__metadata__")
    }
    return Rule(roles, derive, frozenset(parameters), **options)


def implements(*functions: Function | None, **options: Any) -> Callable[[Derive], Derive]:
    """None stands for a function that this version of NumPy lacks. `options` go to the `Rule`."""

    def register(derive: Derive) -> Derive:
        rule = rule_of(derive, **options)
        for function in filter(None, functions):
            RULES[function] = replace(rule, on_complex=RULES.get(function, rule).on_complex)
        return derive

    return register


def takes_over(function: Function) -> Callable[[Derive], Derive]:
    def register(direct: Derive) -> Derive:
        RULES[function] = Rule(direct=direct)
        return direct

    return register


def on_complex(*functions: Function) -> Callable[[Derive], Derive]:
    def register(rule: Derive) -> Derive:
        for function in functions:
            RULES[function] = replace(RULES.get(function, Rule()), on_complex=rule)
        return rule

    return register
