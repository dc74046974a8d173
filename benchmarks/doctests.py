"""Other people's formulas against central differences, at the points that their authors chose.

It takes each doctest of `fluids`, `ht` and `chemicals` that is one call on floats.
"""

import ast
import doctest
import importlib
import inspect
import math
import pkgutil
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import adtool

from .measure import Figure

PACKAGES = ("fluids", "ht", "chemicals")
SKIPPED_MODULES = ("numba", "units", "vectorized", "optional")
Model = Callable[[Any], Any]


def as_model(function: Callable[..., Any], source: str) -> tuple[Model, list[float]] | None:
    """The example as a function of the floats among its arguments."""
    try:
        call = ast.parse(source, mode="eval").body
        if not isinstance(call, ast.Call) or getattr(call.func, "id", "") != function.__name__:
            return None
        given = {k: ast.literal_eval(node) for k, node in enumerate(call.args)}
        given |= {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError):
        return None
    moving = [key for key, value in given.items() if type(value) is float]

    def model(x: Any) -> Any:
        arguments = given | dict(zip(moving, x.tolist(), strict=True))
        positional = [arguments.pop(k) for k in range(len(call.args))]
        return function(*positional, **arguments)

    return (model, [given[key] for key in moving]) if moving else None


def examples() -> Iterator[tuple[str, Model, list[float]]]:
    for package in map(importlib.import_module, PACKAGES):
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            if any(word in module.name for word in SKIPPED_MODULES):
                continue
            for name, function in vars(importlib.import_module(module.name)).items():
                if inspect.isfunction(function) and function.__module__ == module.name:
                    for example in doctest.DocTestParser().get_examples(function.__doc__ or ""):
                        if found := as_model(function, example.source):
                            yield f"{module.name}.{name}", *found


def steady_slopes(model: Model, x: Any) -> Any:
    """Relative to the inputs. None unless the result is a float and two steps agree."""
    scale = np.where(x == 0, 1, np.abs(x))
    try:
        value = model(x)
        if not isinstance(value, float) or not math.isfinite(value):
            return None
        coarse, fine = (
            np.array([model(x + h) - model(x - h) for h in np.diag(step * scale)], float)
            / (2 * step)
            for step in (1e-5, 1e-6)
        )
    except Exception:
        return None
    return coarse if agree(coarse, fine, value) else None


def agree(a: Any, b: Any, value: float) -> bool:
    return np.allclose(a, b, 1e-4, 1e-7 * max(abs(value), np.abs(b).max()))


def is_between_sides(model: Model, x: Any, slopes: Any, central: Any) -> bool:
    """On a knot of a table there is no derivative for central differences to find."""
    steps, value = np.diag(1e-7 * np.where(x == 0, 1, np.abs(x))), model(x)
    left, right = (np.array([model(x + s * h) - value for h in steps]) * s / 1e-7 for s in (-1, 1))
    nearest = np.clip(slopes, np.minimum(left, right), np.maximum(left, right))
    return not agree(left, central, value) and agree(slopes, nearest, value)


def verdict(model: Model, point: list[float]) -> str | None:
    x = np.array(point)
    if (expected := steady_slopes(model, x)) is None:
        return None
    try:
        result = adtool.reverse(adtool.record(model, {"x": x}))
    except Exception:
        return "refused"
    slopes = result.gradient["x"] * np.where(x == 0, 1, np.abs(x))
    if not np.isfinite(slopes).all():
        return "not finite"
    is_right = agree(slopes, expected, model(x))
    if not is_right and not result.warnings and is_between_sides(model, x, slopes, expected):
        return "on a kink"
    return ("right" if is_right else "wrong") + ", warned" * bool(result.warnings)


def figures() -> Iterator[Figure]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        verdicts = [(name, verdict(model, point)) for name, model, point in list(examples())]
    counts = Counter(found for _, found in verdicts if found)
    right = counts["right"] + counts["right, warned"]
    judged = right + counts["wrong"] + counts["wrong, warned"]
    yield Figure(
        "doctests wrong without a warning / all recorded", counts["wrong"], judged, "", at_most=0
    )
    yield Figure("refused / all recorded", counts["refused"], judged, "", at_most=0.005)
    yield Figure(
        "right ones that warn / all right ones", counts["right, warned"], right, "", at_most=0.02
    )
    if __name__ == "__main__":
        print(
            dict(counts),
            *(f"{n}: {found}" for n, found in verdicts if found not in (None, "right")),
            sep="\n",
        )


if __name__ == "__main__":
    print(*figures(), sep="\n")
