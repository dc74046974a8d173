"""Marks a stretch of the model for preaccumulation."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, Self, TypeVar

from ..errors import OptionError
from .arrays.kernels.operands import holds_ours
from .arrays.operands import parts_of
from .session import running_session

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def identifiers_within(item: Any) -> list[int]:
    if isinstance(item, Mapping):
        item = list(item.values())
    if type(item) in (list, tuple):
        return [identifier for part in item for identifier in identifiers_within(part)]
    return parts_of(item).all_identifiers.ravel().tolist() if holds_ours(item) else []


class region:
    """A `with` block or a decorator. Outside a recording it does nothing.

    Its inputs and outputs are inferred. Once any of either are declared, all of that kind must be.
    """

    def __init__(self, name: str, *, inputs: Any = None) -> None:
        if not isinstance(name, str):
            raise OptionError('A region needs a name: write adtool.region("flux").')
        self.name = name
        self._inputs = inputs

    def start(self) -> Self:
        if session := running_session():
            session.regions.open(self, self.name)
            if self._inputs is not None:
                self.declare_inputs(self._inputs)
        return self

    def declare_inputs(self, *values: Any) -> None:
        """Scalars, arrays, or lists and dicts of them, that the region may read."""
        if (session := running_session()) and (opened := session.regions.find(self)):
            session.regions.declare_inputs(opened, identifiers_within(values))

    def declare_outputs(self, *values: Any) -> None:
        """Values made in the region that may be used after it."""
        if (session := running_session()) and (opened := session.regions.find(self)):
            opened.outputs = {*(opened.outputs or ()), *identifiers_within(values)}

    def end(self) -> None:
        if (session := running_session()) and (opened := session.regions.find(self)):
            session.regions.close(opened)
            session.collapse_due_regions()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.end()

    def __call__(self, function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        @functools.wraps(function)
        def in_region(*arguments: Parameters.args, **options: Parameters.kwargs) -> Result:
            with self:
                return function(*arguments, **options)

        return in_region
