"""Lets a recording take over a replay that has its active values in it."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Outcome = TypeVar("Outcome")

HANDLERS: list[Callable[..., Any]] = []
"""The recorder enters its own when it is loaded. It is given the mode and the call's arguments, and
declines with None."""


def recordable(mode: Callable[Parameters, Outcome]) -> Callable[Parameters, Outcome]:
    @wraps(mode)
    def replay(*arguments: Parameters.args, **options: Parameters.kwargs) -> Any:
        for handler in HANDLERS:
            if (result := handler(mode, arguments, options)) is not None:
                return result
        return mode(*arguments, **options)

    return replay
