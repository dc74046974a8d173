"""A low-level function's reverse rule as a low-level function, for a derivative that is recorded.

Its inputs are the function's inputs x, its outputs y and their adjoints w. Its outputs are the
adjoints of the `wanted` inputs, each as a vector. All dependence on y is counted as one on x.
"""

from typing import Any

import numpy as np

from ..errors import UndefinedDerivativeError
from ..tape import Floats
from .function import REGISTRY, Rules, look_up, register
from .packing import as_tuple, plain_elements
from .traits import traits_for


def size_of(value: Any) -> int:
    return (traits := traits_for(value)).size(tuple(traits.layout(value)))


def flat(part: Any, like: Any) -> Floats:
    return np.zeros(size_of(like)) if part is None else plain_elements(traits_for(like), part)


def built(vector: Floats, like: Any) -> Any:
    return (traits := traits_for(like)).build(tuple(traits.layout(like)), vector)


class Adjoint:
    """`is_curved` says whether any of x is active."""

    def __init__(
        self,
        given: tuple[Any, ...],
        *,
        function: str,
        options: dict[str, Any],
        wanted: list[bool],
        is_curved: bool,
    ) -> None:
        self._rules = look_up(REGISTRY, function, "low-level function", "Its derivative")
        self._options, self._wanted, self._is_curved = options, wanted, is_curved
        self._x, self._y, self._w = self.split(given)

    def split(self, given: tuple[Any, ...]) -> tuple[tuple[Any, ...], ...]:
        inputs, outputs = len(self._wanted), (len(given) - len(self._wanted)) // 2
        return given[:inputs], given[inputs : inputs + outputs], given[inputs + outputs :]

    def _run(self, rule: Any, *seeds: tuple[Any, ...]) -> tuple[Any, ...]:
        return as_tuple(rule(self._x, self._y, *seeds, **self._options))

    def _chosen(self, adjoints: tuple[Any, ...]) -> tuple[Floats, ...]:
        triples = zip(adjoints, self._x, self._wanted, strict=True)
        return tuple(flat(adjoint, x) for adjoint, x, is_wanted in triples if is_wanted)

    def _bent(self, dx: tuple[Any, ...], dy: tuple[Any, ...]) -> tuple[Any, ...]:
        if not (self._is_curved and any(flat(*pair).any() for pair in zip(dx, self._x))):  # noqa: B905
            return (None,) * len(self._x)
        if self._rules.second_order is None:
            raise UndefinedDerivativeError(self._rules.without_second_order())
        return self._run(self._rules.second_order, self._w, dx, dy)

    def primal(self) -> tuple[Floats, ...]:
        return self._chosen(self._run(self._rules.reverse, self._w))

    def forward(self, tangents: tuple[Any, ...]) -> tuple[Floats, ...]:
        dx, dy, dw = self.split(tangents)
        terms = self._chosen(self._run(self._rules.reverse, dw)), self._chosen(self._bent(dx, dy))
        return tuple(a + b for a, b in zip(*terms, strict=True))

    def reverse(self, adjoints: tuple[Floats, ...]) -> tuple[Any, ...]:
        """A Hessian is symmetric, so the adjoints serve as tangents of x."""
        rest = iter(adjoints)
        pairs = zip(self._x, self._wanted, strict=True)
        dx = tuple(built(next(rest) if is_wanted else flat(None, x), x) for x, is_wanted in pairs)
        pushed = zip(self._run(self._rules.forward, dx), self._y, strict=True)
        dy = tuple(built(flat(tangent, y), y) for tangent, y in pushed)
        return *self._bent(dx, dy), *[None] * len(dy), *dy


ADJOINT = register(
    Rules(
        "adtool.adjoint",
        lambda *x, **options: Adjoint(x, **options).primal(),
        forward=lambda x, y, dx, **options: Adjoint(x, **options).forward(dx),
        reverse=lambda x, y, w, **options: Adjoint(x, **options).reverse(w),
        no_second_order="a third derivative through a solver or a low-level function is not"
        " supported. Take differences of the second.",
    )
)
