"""Covariances and order statistics."""

from typing import Any

import numpy as np

from ...recording.arrays.elementwise import elementwise
from ...recording.arrays.operands import Unsupported
from ...recording.registry import Array, implements
from .reductions import axes_of, joined_first, mean
from .sorting import sort


@implements(np.cov)
def cov(
    m: Array, y: Array = None, rowvar: bool = True, bias: bool = False, ddof: Any = None
) -> Any:
    given = [part for part in (m, y) if part is not None]
    if not rowvar and any(part.shape[:-1] == (1,) for part in given):
        raise Unsupported(" for a single row of variables")  # NumPy's releases differ on it
    if m.ndim == 2 and not m.shape[not rowvar]:
        return np.empty((0, 0))  # NumPy does not look at `y` then
    samples = np.vstack([part if rowvar else part.T for part in given])
    centred = samples - mean(samples, 1, keepdims=True)
    freedom = max(samples.shape[1] - (int(not bias) if ddof is None else ddof), 0)
    return np.squeeze(centred @ centred.T / freedom)


@implements(np.corrcoef)
def corrcoef(x: Array, y: Array = None, rowvar: bool = True) -> Any:
    covariance = cov(x, y, rowvar)
    if not np.ndim(covariance):
        return covariance / covariance
    deviations = np.sqrt(np.diag(covariance))
    ratio = covariance / deviations[:, np.newaxis] / deviations
    # NumPy clips what rounding has pushed past 1. That is no kink.
    return ratio + elementwise("level", np.clip(ratio, -1, 1) - ratio)


def unless_nan(order: Any, statistic: Any) -> Any:
    """A NaN sorts last, and makes every order statistic one too."""
    return elementwise("where", np.isnan(order[-1]), np.nan, statistic) if len(order) else statistic


@implements(np.median)
def median(a: Array, axis: Any = None) -> Any:
    order = sort(joined_first(a, axes_of(a, axis)), 0)
    return unless_nan(order, mean(order[(len(order) - 1) // 2 : len(order) // 2 + 1], 0))


@implements(np.quantile, applies=lambda arguments: arguments.get("method", "linear") == "linear")
def quantile(a: Array, q: Any, axis: Any = None, method: str = "linear") -> Any:
    order = sort(joined_first(a, axes_of(a, axis)), 0)
    places = (len(order) - 1) * np.asarray(q, float)
    below, nearest = np.floor(places).astype(int), np.floor(places + 0.5).astype(int)
    gap = order[np.minimum(below + 1, len(order) - 1)] - order[below]
    share = np.reshape(places - nearest, np.shape(places) + (1,) * (order.ndim - 1))
    return unless_nan(order, order[nearest] + gap * share)


@implements(np.percentile, applies=lambda arguments: arguments.get("method", "linear") == "linear")
def percentile(a: Array, q: Any, axis: Any = None, method: str = "linear") -> Any:
    return quantile(a, np.asarray(q) / 100, axis)
