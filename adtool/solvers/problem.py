"""What a solver's entry asks of its kind of problem."""

import threading
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..errors import UndefinedDerivativeError
from ..tape import Floats, Tape
from .callback import Callback
from .layout import Arrays, Layout

Kept = TypeVar("Kept")

LOCK = threading.RLock()
"""Callbacks have vectors of their own, and some of SciPy's solvers have global state."""
MOST_REMEMBERED = 16
# A file must not start processes, and a replay does not print.
IGNORED = ("workers", "verbose", "iprint", "printmessg", "ixpr")

_remembered: OrderedDict[Hashable, Any] = OrderedDict()


def remembered(key: Hashable, make: Callable[[], Kept], *, anew: bool = False) -> Kept:
    """A rule is asked for one direction at a time, and the directions at one point share a lot."""
    if anew or key not in _remembered:
        _remembered[key] = make()
        if len(_remembered) > MOST_REMEMBERED:
            _remembered.popitem(last=False)
    _remembered.move_to_end(key)
    return _remembered[key]  # type: ignore[no-any-return]


class Problem(ABC):
    """One call of a solver at one point. docs/file-format.md lists the `options`.

    `given` has the `parameters` of the callbacks, and the solver's arguments that may move.
    """

    no_second_order = ""

    def __init__(self, solver: str, vector: Floats, tapes: Sequence[Tape], options: Arrays) -> None:
        self.solver, self.tapes, self.options = solver, tuple(tapes), options
        self.inputs, self.outputs = Layout(options["inputs"]), Layout(options["outputs"])
        self.given = self.inputs.split(vector.copy())

    @cached_property
    def callbacks(self) -> dict[str, Callback]:
        tapes = iter(self.tapes)
        return {
            name: Callback([(next(tapes), own) for own in paths], self.given["parameters"])
            for name, paths in self.options["paths"].items()
        }

    def arguments(self) -> Arrays:
        """For SciPy."""
        arguments = {k: v for k, v in self.options["arguments"].items() if k not in IGNORED}
        if isinstance(inner := arguments.get("options"), dict):
            arguments["options"] = {k: v for k, v in inner.items() if k not in (*IGNORED, "disp")}
        for name in self.options["steering"]:
            arguments[name] = (
                self.given[name].copy() if self.given[name].ndim else self.given[name].item()
            )
        return arguments

    def failure(self, cause: str) -> UndefinedDerivativeError:
        return UndefinedDerivativeError(f"{self.solver} {cause}")

    def used_callbacks(self) -> dict[str, Callback]:
        return self.callbacks

    def agrees(self, outputs: Arrays, recorded: Arrays) -> bool:
        """Whether a replay at the recorded point has found the same solution."""
        return True

    def rehearsal_weights(self) -> Arrays:
        """Adjoints that lead a reverse sweep wherever any would."""
        return self.outputs.split(np.ones(self.outputs.size))

    @abstractmethod
    def solve(self) -> tuple[Arrays, bool]:
        """The outputs, and whether the solver has converged."""

    @abstractmethod
    def forward(self, outputs: Arrays, tangents: Arrays) -> Arrays: ...

    @abstractmethod
    def reverse(self, outputs: Arrays, adjoints: Arrays) -> Arrays: ...

    def second_order(
        self, outputs: Arrays, adjoints: Arrays, tangents: Arrays, output_tangents: Arrays
    ) -> Arrays:
        raise NotImplementedError
