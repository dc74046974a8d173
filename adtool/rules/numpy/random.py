"""Random numbers with active parameters: the same draws, moved and scaled."""

from functools import wraps
from typing import Any

import numpy as np

from ...recording.arrays.kernels.operands import holds_ours, plain_within
from ...recording.arrays.operands import as_floats
from ...recording.registry import COMPILED_METHODS, Function

# By method: its parameters with their defaults, and the result given a draw at the defaults.
FAMILIES: dict[str, tuple[dict[str, float], Function]] = {
    "normal": ({"loc": 0, "scale": 1}, lambda z, loc, scale: loc + scale * z),
    "laplace": ({"loc": 0, "scale": 1}, lambda z, loc, scale: loc + scale * z),
    "logistic": ({"loc": 0, "scale": 1}, lambda z, loc, scale: loc + scale * z),
    "gumbel": ({"loc": 0, "scale": 1}, lambda z, loc, scale: loc + scale * z),
    "uniform": ({"low": 0, "high": 1}, lambda u, low, high: low + (high - low) * u),
    "exponential": ({"scale": 1}, lambda e, scale: scale * e),
    "lognormal": ({"mean": 0, "sigma": 1}, lambda x, mean, sigma: np.exp(mean + sigma * np.log(x))),
}


def stand_in(method: Any, defaults: dict[str, float], moved: Function) -> Function:
    @wraps(method)
    def draw(generator: Any, *arguments: Any, **options: Any) -> Any:
        if not holds_ours([arguments, list(options.values())]):
            return method(generator, *arguments, **options)
        named = dict(zip([*defaults, "size"], arguments, strict=False)) | options
        # On a generator of its own, for NumPy's errors and the result's shape.
        like = method(
            type(generator)(np.random.PCG64(0)), **{k: plain_within(v) for k, v in named.items()}
        )
        parameters = (named.get(name, default) for name, default in defaults.items())
        draws = method(generator, size=None if type(like) is float else like.shape)
        return moved(draws, *(p if type(like) is float else as_floats(p) for p in parameters))

    return draw


for _name, _family in FAMILIES.items():
    _method = vars(np.random.Generator)[_name]
    COMPILED_METHODS[np.random.Generator, _name] = _method, stand_in(_method, *_family)
