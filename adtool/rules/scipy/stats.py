"""What `scipy.stats` does not compute in recordable steps. Most of it does."""

from typing import Any

import numpy as np

from ...recording.arrays.operands import Unsupported, as_floats
from ...recording.registry import LATE_RULES
from ..by_plain_call import after_plain_call
from . import special_slopes


def normal_log_density(
    _: Any, x: Any, mean: Any = None, cov: Any = 1, allow_singular: bool = False
) -> Any:
    """By Cholesky's factor. SciPy's eigenvectors have no derivative where variances are equal."""
    if allow_singular:
        raise Unsupported(" with allow_singular")
    cov, mean = as_floats(cov), as_floats(0.0 if mean is None else mean)
    size = len(cov) if cov.ndim else mean.size
    factor = np.linalg.cholesky(cov if cov.ndim == 2 else cov * np.eye(size))
    whitened = np.linalg.solve(factor, (as_floats(x).reshape(-1, size) - mean).T)
    return -(np.sum(whitened**2, 0) + size * np.log(2 * np.pi)) / 2 - np.sum(
        np.log(np.diag(factor))
    )


def beta_density(_: Any, x: Any, a: Any, b: Any) -> Any:
    return special_slopes.beta_density(a, b, x)


def beta_quantile(_: Any, q: Any, a: Any, b: Any) -> Any:
    from scipy.special import betaincinv

    return betaincinv(a, b, q)


LATE_RULES["scipy.stats"] = {
    "multivariate_normal.__class__.logpdf": after_plain_call(normal_log_density),
    "multivariate_normal.__class__.pdf": after_plain_call(
        lambda *x, **k: np.exp(normal_log_density(*x, **k))
    ),
    "beta.__class__._pdf": after_plain_call(beta_density),
    "beta.__class__._ppf": after_plain_call(beta_quantile),
}
