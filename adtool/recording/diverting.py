"""Sends the calls of a Python function elsewhere for a while, by exchanging its code.

That reaches every reference to it, and methods without a change to their class.
"""

from collections.abc import Callable
from functools import cache
from types import CodeType, FunctionType
from typing import Any

from .source import DIVERTED

TEMPLATE = """
def outer({names}):
    def diverted(*arguments, **options):
        if False:
            [{names}]
        target = "target"
        return target(*arguments, **options)
    return diverted
"""


@cache
def template(free_variables: int) -> CodeType:
    """A function's code must have as many of those as its closure has cells."""
    names: dict[str, Any] = {}
    source = TEMPLATE.format(names=", ".join(f"v{k}" for k in range(free_variables)))
    exec(compile(source, DIVERTED, "exec"), names)
    return names["outer"](*range(free_variables)).__code__  # type: ignore[no-any-return]


def copy_of(function: FunctionType) -> FunctionType:
    twin = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    for name in ("__kwdefaults__", "__name__", "__qualname__", "__module__"):
        setattr(twin, name, getattr(function, name))
    vars(twin).update(vars(function))
    return twin


class Diversion:
    """`stand_in_for` is given a copy of the function, which is never diverted."""

    def __init__(self, function: FunctionType, stand_in_for: Callable[[Any], Any]) -> None:
        self._function, self._own = function, function.__code__
        target, code = stand_in_for(copy_of(function)), template(len(self._own.co_freevars))
        constants = tuple(target if item == "target" else item for item in code.co_consts)
        self._other = code.replace(co_consts=constants, co_name=function.__name__)

    def set(self, is_on: bool) -> None:
        self._function.__code__ = self._other if is_on else self._own
