"""Where the root finders and minimisers put things in their results."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

ESTIMATES = ("jac", "grad", "hess", "hess_inv", "covariance")
"""A replay computes these again, but they have no derivative."""


class Slot(NamedTuple):
    name: str
    container: Any
    key: Any

    @property
    def value(self) -> Any:
        return self.container[self.key]


def as_list(result: Any) -> list[Any]:
    return list(result) if isinstance(result, tuple) else [result]


def slots_of(solver: str, items: list[Any], known: Collection[str]) -> Iterator[Slot]:
    """`items` are the result's, and `known` the outputs of its callback."""
    fun = "residual" if "residual" in known else "value"
    names = {"x": "x", "root": "x", "fun": fun, "fvec": fun, "cost": "cost"}
    names |= {name: name for name in ESTIMATES}
    slots = [] if isinstance(items[0], dict) else [Slot("x", items, 0)]
    if solver in ("curve_fit", "leastsq") and len(items) > 1:
        slots.append(Slot("covariance", items, 1))
    for fields in (item for item in items if isinstance(item, dict)):
        slots += [Slot(names[key], fields, key) for key in fields if key in names]
    for slot in slots:
        if isinstance(slot.value, float | np.ndarray) or slot.name == "x":
            yield slot


def reports_success(solver: str, items: list[Any]) -> bool:
    """Of a result with `full_output`."""
    if solver in ("fsolve", "leastsq"):
        return bool(items[2] == 1 if solver == "fsolve" else 1 <= items[4] <= 4)
    if solver == "newton" and len(items) == 3:
        return bool(np.all(items[1]))
    fields = items[-1] if isinstance(items[-1], dict) else {}
    return bool(fields.get("success", fields.get("converged", True)))
