"""Which NumPy functions have a rule for active values."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = Callable[..., Any]
Rule = TypeVar("Rule", bound=Function)

RULES: dict[Function, Function] = {}
"""By NumPy's function or ufunc. A rule need not take `out` and `dtype`: the caller sees to them."""
ALWAYS: set[Function] = set()
"""Those whose rule applies to buffers with nothing active too, as it may return a view."""


def implements(*functions: Function | None, always: bool = False) -> Callable[[Rule], Rule]:
    """None stands for a function that this version of NumPy lacks."""

    def register(rule: Rule) -> Rule:
        for function in filter(None, functions):
            RULES[function] = rule
            if always:
                ALWAYS.add(function)
        return rule

    return register
