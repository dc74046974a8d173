"""Covariances and order statistics."""

from typing import Any

import numpy as np

from ...recording.arrays.buffers import as_array, is_active, values_of
from ...recording.registry import implements
from .ordering import sort
from .reductions import mean


@implements(np.cov)
def cov(m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: Any = None) -> Any:
    given = [as_array(part) for part in (m, y) if part is not None]
    if any(part.ndim > 2 or (not rowvar and part.shape[:-1] == (1,)) for part in given):
        return NotImplemented  # NumPy's releases differ on a single row of variables
    samples = np.vstack([part if rowvar else part.T for part in given])
    centred = samples - mean(samples, 1, keepdims=True)
    freedom = max(samples.shape[1] - (int(not bias) if ddof is None else ddof), 0)
    return np.squeeze(centred @ centred.T / freedom)


@implements(np.corrcoef)
def corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = cov(x, y, rowvar)
    if covariance is NotImplemented:
        return NotImplemented
    deviations = np.sqrt(np.diag(np.atleast_2d(covariance)))
    return covariance / np.squeeze(np.outer(deviations, deviations))


def unless_nan(ranked: Any, statistic: Any) -> Any:
    """A NaN sorts last, and makes every order statistic one too."""
    return statistic + np.where(np.isnan(values_of(ranked[-1])), np.nan, 0.0)[()]


@implements(np.median)
def median(a: Any, axis: int | None = None) -> Any:
    ranked = np.moveaxis(sort(a, axis), axis or 0, 0)
    return unless_nan(ranked, mean(ranked[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1], 0))


@implements(np.quantile)
def quantile(a: Any, q: Any, axis: int | None = None, *, method: str = "linear") -> Any:
    if is_active(q) or method != "linear":
        return NotImplemented
    ranked = np.moveaxis(sort(a, axis), axis or 0, 0)
    places = np.quantile(np.arange(len(ranked), dtype=float), values_of(q))
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    share = np.reshape(places - below, np.shape(places) + (1,) * (ranked.ndim - 1))
    return unless_nan(ranked, ranked[below] + (ranked[above] - ranked[below]) * share)


@implements(np.percentile)
def percentile(a: Any, q: Any, axis: int | None = None, *, method: str = "linear") -> Any:
    return quantile(a, as_array(q) / 100, axis, method=method)
