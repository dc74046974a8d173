"""The partials of SciPy's special functions, in terms of such functions.

A row has one formula for each argument, in the arguments and the result `r`. Where it has None, as
for a shape or an order, no closed form is at hand, and differences take its place.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

Partials = tuple[Callable[..., Any] | None, ...]
ROOT_PI = math.sqrt(math.pi)


class LateSpecial:
    """`scipy.special`, imported when a formula first needs it."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("scipy.special"), name)


special = LateSpecial()


def gamma_density(a: Any, x: Any) -> Any:
    return np.exp(special.xlogy(a - 1, x) - x - special.gammaln(a))


def gamma_quantile_slope(a: Any, r: Any) -> Any:
    """With the shape 0, every quantile is 0."""
    return np.where((a == 0) & (r == 0), 0.0, 1 / gamma_density(a, r))


def beta_density(a: Any, b: Any, x: Any) -> Any:
    return np.exp(special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b))


def times_psi(r: Any, x: Any, *above: Any) -> Any:
    """r ψ(x), where r is a product of the gammas of `above` over Γ(x). At a pole, by reflection."""
    plain, is_pole = r * special.psi(x), (r == 0) & (x <= 0)
    if not np.any(is_pole):
        return plain
    turn = special.psi(1 - x) * np.sin(np.pi * x) / np.pi - np.cos(np.pi * x)
    return np.where(is_pole, math.prod(map(special.gamma, (1 - x, *above))) * turn, plain)


def student_density(df: Any, t: Any) -> Any:
    return np.exp(-(df + 1) / 2 * np.log1p(t * t / df) - special.betaln(0.5, df / 2)) / np.sqrt(df)


def exprel_slope(x: Any, r: Any) -> Any:
    """SciPy's `hyp1f1` does not return from an infinity."""
    is_near = np.abs(x) < 1
    return np.where(
        is_near, special.hyp1f1(2.0, 3.0, np.where(is_near, x, 0)) / 2, (np.exp(x) - r) / x
    )


def f_density(m: Any, n: Any, x: Any) -> Any:
    return beta_density(m / 2, n / 2, m * x / (m * x + n)) * m * n / (m * x + n) ** 2


def neighbours(name: str, sign: int, scale: float) -> Callable[..., Any]:
    def slope(v: Any, x: Any, r: Any) -> Any:
        f = getattr(special, name)
        return scale * (f(v - 1, x) + sign * f(v + 1, x))

    return slope


def of_gamma(sign: int) -> Partials:
    return None, lambda a, x, r: sign * gamma_density(a, x)


def of_chi_square(sign: int) -> Partials:
    return None, lambda v, x, r: sign * gamma_density(v / 2, x / 2) / 2


PARTIALS: dict[str, Partials] = {
    "j0": (lambda x, r: -special.j1(x),),
    "y0": (lambda x, r: -special.y1(x),),
    "i0": (lambda x, r: special.i1(x),),
    "k0": (lambda x, r: -special.k1(x),),
    "j1": (lambda x, r: (special.j0(x) - special.jv(2.0, x)) / 2,),
    "y1": (lambda x, r: special.y0(x) - r / x,),
    "i1": (lambda x, r: (special.i0(x) + special.iv(2.0, x)) / 2,),
    "k1": (lambda x, r: -special.k0(x) - r / x,),
    "i0e": (lambda x, r: special.i1e(x) - np.sign(x) * r,),
    "i1e": (lambda x, r: (special.i0e(x) + special.ive(2.0, x)) / 2 - np.sign(x) * r,),
    "k0e": (lambda x, r: r - special.k1e(x),),
    "k1e": (lambda x, r: r - special.k0e(x) - r / x,),
    **{name: (None, neighbours(name, -1, 0.5)) for name in ("jv", "yv", "jve", "yve")},
    "iv": (None, neighbours("iv", 1, 0.5)),
    "kv": (None, neighbours("kv", 1, -0.5)),
    "ive": (None, lambda v, x, r: neighbours("ive", 1, 0.5)(v, x, r) - np.sign(x) * r),
    "kve": (None, lambda v, x, r: neighbours("kve", 1, -0.5)(v, x, r) + r),
    "ndtri": (lambda p, r: math.sqrt(2) * ROOT_PI * np.exp(r * r / 2),),
    "log_ndtr": (lambda x, r: math.sqrt(2) / ROOT_PI / special.erfcx(-x / math.sqrt(2)),),
    "erfinv": (lambda y, r: ROOT_PI / 2 * np.exp(r * r),),
    "erfcinv": (lambda y, r: -ROOT_PI / 2 * np.exp(r * r),),
    "erfcx": (lambda x, r: 2 * x * r - 2 / ROOT_PI,),
    "erfi": (lambda x, r: 2 / ROOT_PI * np.exp(x * x),),
    "dawsn": (lambda x, r: 1 - 2 * x * r,),
    "beta": (
        lambda a, b, r: r * special.psi(a) - times_psi(r, a + b, a, b),
        lambda a, b, r: r * special.psi(b) - times_psi(r, a + b, a, b),
    ),
    "poch": (
        lambda z, m, r: r * special.psi(z + m) - times_psi(r, z, z + m),
        lambda z, m, r: r * special.psi(z + m),
    ),
    "gammainc": of_gamma(1),
    "gammaincc": of_gamma(-1),
    "gammaincinv": (None, lambda a, p, r: gamma_quantile_slope(a, r)),
    "gammainccinv": (None, lambda a, p, r: -gamma_quantile_slope(a, r)),
    "chdtr": of_chi_square(1),
    "chdtrc": of_chi_square(-1),
    "chdtri": (None, lambda v, p, r: -2 * gamma_quantile_slope(v / 2, r / 2)),
    "pdtr": (lambda k, m, r: 0 * r, lambda k, m, r: -gamma_density(np.floor(k) + 1, m)),
    "pdtrc": (lambda k, m, r: 0 * r, lambda k, m, r: gamma_density(np.floor(k) + 1, m)),
    "betainc": (None, None, lambda a, b, x, r: beta_density(a, b, x)),
    "betaincc": (None, None, lambda a, b, x, r: -beta_density(a, b, x)),
    "betaincinv": (None, None, lambda a, b, p, r: 1 / beta_density(a, b, r)),
    "betainccinv": (None, None, lambda a, b, p, r: -1 / beta_density(a, b, r)),
    "stdtr": (None, lambda df, t, r: student_density(df, t)),
    "stdtrit": (None, lambda df, p, r: 1 / student_density(df, r)),
    "fdtr": (None, None, lambda m, n, x, r: f_density(m, n, x)),
    "fdtrc": (None, None, lambda m, n, x, r: -f_density(m, n, x)),
    "fdtri": (None, None, lambda m, n, p, r: 1 / f_density(m, n, r)),
    "exp1": (lambda x, r: -np.exp(-x) / x,),
    "expi": (lambda x, r: np.exp(x) / x,),
    # As hypergeometric functions, since the usual forms cancel near 0.
    "exprel": (lambda x, r: exprel_slope(x, r),),
    "ellipk": (lambda m, r: np.pi / 8 * special.hyp2f1(1.5, 1.5, 2.0, m),),
    "ellipe": (lambda m, r: -np.pi / 8 * special.hyp2f1(0.5, 1.5, 2.0, m),),
    "ellipkinc": (lambda phi, m, r: 1 / np.sqrt(1 - m * np.sin(phi) ** 2), None),
    "ellipeinc": (lambda phi, m, r: np.sqrt(1 - m * np.sin(phi) ** 2), None),
    "hyp1f1": (None, None, lambda a, b, x, r: a / b * special.hyp1f1(a + 1, b + 1, x)),
    "hyp2f1": (
        None,
        None,
        None,
        lambda a, b, c, x, r: a * b / c * special.hyp2f1(a + 1, b + 1, c + 1, x),
    ),
}
