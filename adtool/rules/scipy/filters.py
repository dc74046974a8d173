"""The filters of `scipy.signal` and `scipy.ndimage`, and the distances of `scipy.spatial`."""

import inspect
from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.adopting import adopted
from ...recording.arrays.following import title_of, unsupported
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import Unsupported, as_floats, is_active, passive
from ...recording.kernels.recording import suspended
from ...recording.registry import LATE_RULES, Array, Function, Rule, rule_of
from ..numpy.norms import norm
from ..sparse.triplets import Triplets

MOST_PROBED = 5000
UNITS_AT_ONCE = 250
NORMS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}


def matrix_of(apply: Function, size: int) -> Triplets:
    """`apply` maps each row of a matrix. It shows its own entries on unit vectors."""
    if size > MOST_PROBED:
        raise Unsupported(f" with more than {MOST_PROBED:,} values to filter")
    blocks = (np.eye(min(UNITS_AT_ONCE, size - k), size, k) for k in range(0, size, UNITS_AT_ONCE))
    offset = apply(np.zeros((1, size)))
    return Triplets.of_dense(np.concatenate([apply(units) - offset for units in blocks]).T)


def linear_filter(operand: str, plain: Function, /, *arguments: Any, **options: Any) -> Any:
    """For a function that is linear in one array, but for a constant."""
    if not is_active([arguments, list(options.values())]):
        return plain(*arguments, **options)
    bound = inspect.signature(plain).bind(*arguments, **options)
    bound.apply_defaults()
    named = bound.arguments

    def filtered(array: Any, **changes: Any) -> Any:
        call = inspect.BoundArguments(bound.signature, named | changes | {operand: array})
        return plain(*call.args, **call.kwargs)

    try:
        x, axis = as_floats(named[operand]), named.get("axis")
        if others := [
            n
            for n, own in named.items()
            if n != operand and (is_active(own) or (n in ("output", "zi") and own is not None))
        ]:
            raise Unsupported(f" in {others[0]}")
        with suspended():
            expected, offset = filtered(np.array(plain_within(x))), filtered(np.zeros(x.shape))
            if axis is None:
                matrix = matrix_of(
                    lambda rows: np.array([filtered(row.reshape(x.shape)).ravel() for row in rows]),
                    x.size,
                )
            else:
                matrix = matrix_of(partial(filtered, axis=1), x.shape[axis])
        if axis is None:
            return adopted(expected, matrix.times_dense(x.ravel()) + offset.ravel())
        return adopted(
            expected, np.moveaxis(matrix.times_dense(np.moveaxis(x, axis, 0)), 0, axis) + offset
        )
    except Unsupported as reason:
        raise unsupported(title_of(plain), reason) from None


def filters(operand: str, names: str) -> dict[str, Rule]:
    return dict.fromkeys(names.split(), Rule(always=partial(linear_filter, operand)))


def lfilter(b: Array, a: Array, x: Array, axis: int = -1) -> Any:
    a, b, x = np.atleast_1d(a), np.atleast_1d(b), np.moveaxis(x, axis, 0)
    y, feedback = passive(np.zeros(x.shape)), a[1:] / a[0]
    for lag, weight in enumerate((b / a[0])[: len(x)]):
        y[lag:] += weight * x[: len(x) - lag]
    for k in range(1, len(x) if len(feedback) else 0):
        y[k] -= sum(weight * y[k - lag] for lag, weight in enumerate(feedback[:k], 1))
    return np.moveaxis(y, 0, axis)


def distances(differences: Any, metric: Any) -> Any:
    if metric == "sqeuclidean":
        return np.sum(differences**2, -1)
    if metric not in NORMS:
        raise Unsupported(f" with metric={metric!r}")
    return norm(differences, NORMS[metric], -1)


def cdist(XA: Array, XB: Array, metric: Any = "euclidean") -> Any:
    return distances(XA[:, np.newaxis] - XB, metric)


def pdist(X: Array, metric: Any = "euclidean") -> Any:
    first, second = np.triu_indices(len(X), 1)
    return distances(X[first] - X[second], metric)


LATE_RULES["scipy.signal"] = {
    **filters("x", "savgol_filter filtfilt sosfilt sosfiltfilt"),
    **filters("data", "detrend"),
    "lfilter": rule_of(lfilter),
}
LATE_RULES["scipy.ndimage"] = filters(
    "input",
    "gaussian_filter1d uniform_filter1d convolve1d correlate1d gaussian_filter uniform_filter"
    " convolve correlate laplace",
)
LATE_RULES["scipy.spatial.distance"] = {"cdist": rule_of(cdist), "pdist": rule_of(pdist)}
