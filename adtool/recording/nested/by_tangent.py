"""Low-level functions that are given by one formula, their tangent. Recording it gives the rest."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...errors import UndefinedDerivativeError, announce
from ...lowlevel.function import Rule, Rules, register
from ...lowlevel.packing import as_tuple
from ...replay.ways import pull_back
from ...solvers.layout import Layout
from ..kernels.recording import suspended
from .tracing import traced

Doubt = Callable[..., str | None]
"""Given inputs, outputs and output adjoints or None: why there is no derivative, or None."""


def pulled_back(
    function: Rule, at: Sequence[Any], weights: Sequence[Any], key: object
) -> list[Any]:
    """The adjoints of the arguments of `function`, which returns a tuple or one array."""
    layout = Layout({str(k): np.shape(part) for k, part in enumerate(at)})

    def call(vector: Any) -> dict[str, Any]:
        results = as_tuple(function(*(part[()] for part in layout.split(vector).values())))
        pairs = enumerate(zip(results, weights, strict=True))
        return {str(k): np.broadcast_to(result, np.shape(like)) for k, (result, like) in pairs}

    with traced(call, np.concatenate(at, axis=None), key, pulled_back) as session:
        tape = session.snapshot()
    with suspended():
        gradient = pull_back(tape, None, np.concatenate(weights, axis=None))[1]
    return [part[()] for part in layout.split(gradient).values()]


def by_tangent(
    name: str,
    primal: Rule,
    tangent: Rule,
    *,
    reverse: Rule | None = None,
    doubt: Doubt | None = None,
) -> Rules:
    """`tangent` is a forward rule in recorded operations. It is linear, so its own reverse sweep is
    the reverse rule."""

    def forward(x: Any, y: Any, dx: Any, **options: Any) -> Any:
        if doubt and (reason := doubt(x, y, None, **options)):
            announce([f"{name} {reason}"])
        return tangent(x, y, dx, **options)

    def transposed(x: Any, y: Any, w: Any, **options: Any) -> Any:
        if doubt and (reason := doubt(x, y, w, **options)):
            raise UndefinedDerivativeError(f"{name} {reason}")
        if reverse:
            return reverse(x, y, w, **options)
        ones = [np.ones(np.shape(part)) for part in x]
        return tuple(pulled_back(lambda *dx: tangent(x, y, dx, **options), ones, w, name))

    def second_order(x: Any, y: Any, w: Any, dx: Any, dy: Any, **options: Any) -> Any:
        """By symmetry, the gradient of the weighted tangent."""
        if doubt and (reason := doubt(x, y, None, **options)):
            raise UndefinedDerivativeError(f"{name} {reason}")
        count = len(x)
        direct = pulled_back(
            lambda *v: tangent(v[:count], v[count:], dx, **options), x + y, w, name
        )
        through_outputs = as_tuple(transposed(x, y, tuple(direct[count:]), **options))
        return tuple(
            a if b is None else a + b for a, b in zip(direct[:count], through_outputs, strict=True)
        )

    return register(Rules(f"adtool.{name}", primal, forward, transposed, second_order))
