"""Which functions have a rule for active values. The modules of `adtool.rules` fill it in."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

Function = Callable[..., Any]
Rule = TypeVar("Rule", bound=Function)

RULES: dict[Function, Function] = {}
"""By NumPy's function or ufunc. A rule need not take `out` and `dtype`: the caller sees to them."""
ALWAYS: set[Function] = set()
"""Those whose rule applies to buffers with nothing active too, as it may return a view."""
COMPOSITES: dict[str, Function] = {}
"""By name, the rules of ufuncs that are more than one operation."""
UFUNC_METHODS: dict[str, Callable[[str], Function | None]] = {}
"""Each gives the method's rule for an operation."""
CONVERSIONS: dict[Function, Function] = {}
"""For functions that NumPy does not hand over, to be used where an argument holds a real."""
BUFFERS: set[Function] = set()
"""Models write into what these return."""
MATH_STAND_INS: list[Any] = []


def load_rules() -> None:
    """By name, since the rules lie above the recorder and are written in its terms."""
    import_module("adtool.rules")


def implements(*functions: Function | None, always: bool = False) -> Callable[[Rule], Rule]:
    """None stands for a function that this version of NumPy lacks."""

    def register(rule: Rule) -> Rule:
        for function in filter(None, functions):
            RULES[function] = rule
            if always:
                ALWAYS.add(function)
        return rule

    return register
