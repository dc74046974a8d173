"""Any function of arrays as a low-level function, with derivatives by finite differences."""

import functools
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import OptionError, UndefinedDerivativeError, announce
from ..lowlevel.function import NUMERICAL, REGISTRY, Rules, register
from ..lowlevel.packing import as_tuple
from ..solvers.layout import Layout
from ..tape import Floats
from .arrays.kernels.operands import holds_ours, plain_within
from .arrays.operands import as_floats, is_active
from .calls import call_rules

STEPS = (1e-3, 1e-4, 1e-2, 1e-5, 1e-6)  # relative, in the order of trying
ACCURATE, DOUBTFUL = 1e-9, 1e-4
UNSTEADY = (
    "The finite differences of {} are unsteady here, so its derivative may be far off. It may"
    " have a kink, a jump or noise. Move the point, or give it derivatives with"
    " adtool.low_level_function."
)


def slope(function: Callable[[float], Floats], scale: float, name: str) -> Floats:
    """At 0, by Richardson's extrapolation of central differences, with the step that does best."""
    best, least, centre = None, np.inf, function(0)
    for step in (share * scale for share in STEPS):
        try:
            up, down, far_up, far_down = (function(k * step) for k in (1, -1, 2, -2))
        except (ArithmeticError, ValueError):
            continue  # outside its domain
        near, far = (up - down) / (2 * step), (far_up - far_down) / (4 * step)
        kink = (4 * (up + down) - (far_up + far_down) - 6 * centre) / step
        noise = 1e-15 * np.abs(centre).max(initial=0) / step
        size = np.abs(near).max(initial=0)
        gaps = (
            (np.abs(near - far).max(initial=0) / (size or 1)) ** 2,
            max(np.abs(kink).max(initial=0) - 10 * noise, 0) / (size or 1e-300),
        )
        if (error := np.max(gaps)) < least:
            best, least = (4 * near - far) / 3, error
        if least < ACCURATE:
            break
    if best is None:
        raise UndefinedDerivativeError(f"{name} has no finite values around this point.")
    if least > DOUBTFUL:
        announce([UNSTEADY.format(name)])
    return best


class Differenced:
    """The inputs are the arguments that hold floats. The options have the others, and places."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self.function, self._name = function, name
        self._last: tuple[object, list[Any]] | None = None

    def primal(self, *inputs: Any, places: list[Any], others: list[Any], active: list[bool]) -> Any:
        given = {place: tuple(item) if is_tuple else item for place, item, is_tuple in others}
        given |= {
            place: np.array(x) if np.ndim(x) else float(x)
            for place, x in zip(places, inputs, strict=True)
        }
        positional = [given.pop(k) for k in range(sum(type(place) is int for place in given))]
        result = self.function(*positional, **given)
        return tuple(result) if isinstance(result, tuple) else result

    def _jacobians(self, x: Any, options: dict[str, Any]) -> list[Any]:
        """For each active input, a row for each of its elements."""
        key = [(np.shape(part), np.asarray(part).tobytes()) for part in x], options
        if (last := self._last) is None or last[0] != key:
            pairs = enumerate(options["active"])
            self._last = last = (
                key,
                [self._rows(x, k, options) if is_active else None for k, is_active in pairs],
            )
        return last[1]

    def _rows(self, x: Any, k: int, options: dict[str, Any]) -> Floats:
        def moved(element: int, step: float) -> Floats:
            own = np.array(x[k])
            own.flat[element] += step
            with np.errstate(all="ignore"):
                results = as_tuple(self.primal(*x[:k], own, *x[k + 1 :], **options))
            return np.concatenate(results, axis=None, dtype=float)

        sizes = np.abs(np.ravel(x[k]))
        scales = np.fmax(sizes, 1e-2 * sizes.max(initial=0)) if sizes.any() else np.ones(len(sizes))
        return np.array(
            [slope(functools.partial(moved, j), own, self._name) for j, own in enumerate(scales)]
        )

    def forward(self, x: Any, y: Any, dx: Any, **options: Any) -> Any:
        pairs = zip(self._jacobians(x, options), dx, strict=True)
        total = sum(np.ravel(own) @ rows for rows, own in pairs if rows is not None)
        return tuple(
            Layout({str(k): np.shape(own) for k, own in enumerate(y)}).split(total).values()
        )

    def reverse(self, x: Any, y: Any, w: Any, **options: Any) -> Any:
        weights, pairs = (
            np.concatenate(w, axis=None),
            zip(self._jacobians(x, options), x, strict=True),
        )
        return tuple(
            None if rows is None else (rows @ weights).reshape(np.shape(own)) for rows, own in pairs
        )


def rules_for(function: Callable[..., Any], name: str | None) -> Rules:
    """Functions of one name, as lambdas are, get numbers in the order in which they come."""
    names = (getattr(function, key, None) for key in ("__module__", "__qualname__"))
    own = name or ".".join(filter(None, names)) or getattr(function, "__name__", "function")
    title = own
    for number in range(2, 1 << 30):
        known = REGISTRY.get(NUMERICAL + title)
        if name or known is None or known.primal.__self__.function is function:  # type: ignore[attr-defined]
            break
        title = f"{own}#{number}"
    rule = Differenced(function, title)
    refusal = (
        f"{title} has finite differences, which give no Hessian. Take differences of the gradient."
    )
    return register(
        Rules(NUMERICAL + title, rule.primal, rule.forward, rule.reverse, no_second_order=refusal)
    )


def is_floats(item: Any) -> bool:
    plain = plain_within(item)
    if isinstance(plain, list | tuple):
        return holds_ours(item)
    return getattr(plain, "dtype", np.dtype(bool)).kind == "f" or (
        holds_ours(item) and isinstance(plain, numbers.Real)
    )


def numerical(function: Callable[..., Any], *, name: str | None = None) -> Callable[..., Any]:
    """The function, as one entry whose derivatives are finite differences.

    It takes and returns numbers and arrays, and any other argument must be plain data. A tape knows
    it by `name`, which is its own by default.
    """
    if not callable(function):
        raise OptionError(f"numerical needs a function, not a {type(function).__name__}.")
    rules = rules_for(function, name)

    @functools.wraps(function, updated=())
    def recorded(*arguments: Any, **options: Any) -> Any:
        given = dict(enumerate(arguments)) | options
        if not is_active(list(given.values())):
            return function(*arguments, **options)
        places = [place for place, item in given.items() if is_floats(item)]
        others = [
            [
                place,
                item.tolist() if isinstance(item, np.ndarray | np.generic) else item,
                type(item) is tuple,
            ]
            for place, item in given.items()
            if place not in places
        ]
        inputs = [as_floats(given[place])[()] for place in places]
        return call_rules(
            rules, *inputs, places=places, others=others, active=list(map(is_active, inputs))
        )

    return recorded
