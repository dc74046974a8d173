"""The partials of SciPy's special functions, in terms of such functions.

A row has one formula for each argument, in the arguments and the result `r`. Where it has None, as
for a shape or an order, no closed form is at hand, and differences take its place.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Partials = tuple[Callable[..., Any] | None, ...]
ROOT_PI = math.sqrt(math.pi)


def gamma_density(s: Any, a: Any, x: Any) -> Any:
    return np.exp(s.xlogy(a - 1, x) - x - s.gammaln(a))


def beta_density(s: Any, a: Any, b: Any, x: Any) -> Any:
    return np.exp(s.xlogy(a - 1, x) + s.xlog1py(b - 1, -x) - s.betaln(a, b))


def student_density(s: Any, df: Any, t: Any) -> Any:
    return np.exp(-(df + 1) / 2 * np.log1p(t * t / df) - s.betaln(0.5, df / 2)) / np.sqrt(df)


def exprel_slope(s: Any, x: Any, r: Any) -> Any:
    """SciPy's `hyp1f1` does not return from an infinity."""
    is_near = np.abs(x) < 1
    return np.where(is_near, s.hyp1f1(2.0, 3.0, np.where(is_near, x, 0)) / 2, (np.exp(x) - r) / x)


def f_density(s: Any, m: Any, n: Any, x: Any) -> Any:
    return beta_density(s, m / 2, n / 2, m * x / (m * x + n)) * m * n / (m * x + n) ** 2


def table(s: Any) -> dict[str, Partials]:
    """`s` is `scipy.special`."""

    def neighbours(f: Any, sign: int, scale: float) -> Callable[..., Any]:
        return lambda v, x, r: scale * (f(v - 1, x) + sign * f(v + 1, x))

    def of_gamma(sign: int) -> Partials:
        return None, lambda a, x, r: sign * gamma_density(s, a, x)

    def of_chi_square(sign: int) -> Partials:
        return None, lambda v, x, r: sign * gamma_density(s, v / 2, x / 2) / 2

    return {
        "j0": (lambda x, r: -s.j1(x),),
        "y0": (lambda x, r: -s.y1(x),),
        "i0": (lambda x, r: s.i1(x),),
        "k0": (lambda x, r: -s.k1(x),),
        "j1": (lambda x, r: (s.j0(x) - s.jv(2.0, x)) / 2,),
        "y1": (lambda x, r: s.y0(x) - r / x,),
        "i1": (lambda x, r: (s.i0(x) + s.iv(2.0, x)) / 2,),
        "k1": (lambda x, r: -s.k0(x) - r / x,),
        "i0e": (lambda x, r: s.i1e(x) - np.sign(x) * r,),
        "i1e": (lambda x, r: (s.i0e(x) + s.ive(2.0, x)) / 2 - np.sign(x) * r,),
        "k0e": (lambda x, r: r - s.k1e(x),),
        "k1e": (lambda x, r: r - s.k0e(x) - r / x,),
        **{
            name: (None, neighbours(getattr(s, name), -1, 0.5))
            for name in ("jv", "yv", "jve", "yve")
        },
        "iv": (None, neighbours(s.iv, 1, 0.5)),
        "kv": (None, neighbours(s.kv, 1, -0.5)),
        "ive": (None, lambda v, x, r: neighbours(s.ive, 1, 0.5)(v, x, r) - np.sign(x) * r),
        "kve": (None, lambda v, x, r: neighbours(s.kve, 1, -0.5)(v, x, r) + r),
        "ndtri": (lambda p, r: math.sqrt(2) * ROOT_PI * np.exp(r * r / 2),),
        "log_ndtr": (lambda x, r: math.sqrt(2) / ROOT_PI / s.erfcx(-x / math.sqrt(2)),),
        "erfinv": (lambda y, r: ROOT_PI / 2 * np.exp(r * r),),
        "erfcinv": (lambda y, r: -ROOT_PI / 2 * np.exp(r * r),),
        "erfcx": (lambda x, r: 2 * x * r - 2 / ROOT_PI,),
        "erfi": (lambda x, r: 2 / ROOT_PI * np.exp(x * x),),
        "dawsn": (lambda x, r: 1 - 2 * x * r,),
        "beta": (
            lambda a, b, r: r * (s.psi(a) - s.psi(a + b)),
            lambda a, b, r: r * (s.psi(b) - s.psi(a + b)),
        ),
        "poch": (
            lambda z, m, r: r * (s.psi(z + m) - s.psi(z)),
            lambda z, m, r: r * s.psi(z + m),
        ),
        "gammainc": of_gamma(1),
        "gammaincc": of_gamma(-1),
        "gammaincinv": (None, lambda a, p, r: 1 / gamma_density(s, a, r)),
        "gammainccinv": (None, lambda a, p, r: -1 / gamma_density(s, a, r)),
        "chdtr": of_chi_square(1),
        "chdtrc": of_chi_square(-1),
        "chdtri": (None, lambda v, p, r: -2 / gamma_density(s, v / 2, r / 2)),
        "pdtr": (lambda k, m, r: 0 * r, lambda k, m, r: -gamma_density(s, np.floor(k) + 1, m)),
        "pdtrc": (lambda k, m, r: 0 * r, lambda k, m, r: gamma_density(s, np.floor(k) + 1, m)),
        "betainc": (None, None, lambda a, b, x, r: beta_density(s, a, b, x)),
        "betaincc": (None, None, lambda a, b, x, r: -beta_density(s, a, b, x)),
        "betaincinv": (None, None, lambda a, b, p, r: 1 / beta_density(s, a, b, r)),
        "betainccinv": (None, None, lambda a, b, p, r: -1 / beta_density(s, a, b, r)),
        "stdtr": (None, lambda df, t, r: student_density(s, df, t)),
        "stdtrit": (None, lambda df, p, r: 1 / student_density(s, df, r)),
        "fdtr": (None, None, lambda m, n, x, r: f_density(s, m, n, x)),
        "fdtrc": (None, None, lambda m, n, x, r: -f_density(s, m, n, x)),
        "fdtri": (None, None, lambda m, n, p, r: 1 / f_density(s, m, n, r)),
        "exp1": (lambda x, r: -np.exp(-x) / x,),
        "expi": (lambda x, r: np.exp(x) / x,),
        # As hypergeometric functions, since the usual forms cancel near 0.
        "exprel": (lambda x, r: exprel_slope(s, x, r),),
        "ellipk": (lambda m, r: np.pi / 8 * s.hyp2f1(1.5, 1.5, 2.0, m),),
        "ellipe": (lambda m, r: -np.pi / 8 * s.hyp2f1(0.5, 1.5, 2.0, m),),
        "ellipkinc": (lambda phi, m, r: 1 / np.sqrt(1 - m * np.sin(phi) ** 2), None),
        "ellipeinc": (lambda phi, m, r: np.sqrt(1 - m * np.sin(phi) ** 2), None),
        "hyp1f1": (None, None, lambda a, b, x, r: a / b * s.hyp1f1(a + 1, b + 1, x)),
        "hyp2f1": (
            None,
            None,
            None,
            lambda a, b, c, x, r: a * b / c * s.hyp2f1(a + 1, b + 1, c + 1, x),
        ),
    }


NAMES = """j0 y0 i0 k0 j1 y1 i1 k1 i0e i1e k0e k1e jv yv jve yve iv kv ive kve ndtri log_ndtr
    erfinv erfcinv erfcx erfi dawsn beta poch gammainc gammaincc gammaincinv gammainccinv chdtr
    chdtrc chdtri pdtr pdtrc betainc betaincc betaincinv betainccinv stdtr stdtrit fdtr fdtrc
    fdtri exp1 expi exprel ellipk ellipe ellipkinc ellipeinc hyp1f1 hyp2f1"""
