import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate

import adtool
from adtool.core.formulas import operation_formulas
from adtool.solvers.switches import JUMPS, KINKS
from tests.solvers.closed_forms import agrees
from tests.support import assert_jacobian


def quad(*arguments, **options):
    return integrate.quad(*arguments, **options)[0]


CASES = {
    "parameter": (
        lambda k: quad(lambda t: math.exp(-k * t), 0, 1),
        lambda k: -mp.expm1(-k) / k,
        [1.3],
    ),
    "limits": (
        lambda a, b, k: quad(lambda t, k: np.sin(k * t), a, b, args=k),
        lambda a, b, k: (mp.cos(k * a) - mp.cos(k * b)) / k,
        [0.3, 2, 1.7],
    ),
    "only limits": (lambda a, b: quad(np.exp, a, b), lambda a, b: mp.exp(b) - mp.exp(a), [2, 0.5]),
    "empty": (lambda a, k: quad(lambda t: k * t, 1, a), lambda a, k: k * (a * a - 1) / 2, [1, 3]),
    "infinite": (
        lambda a, k: quad(lambda t: np.exp(-k * t), a, np.inf),
        lambda a, k: mp.exp(-k * a) / k,
        [0.5, 2],
    ),
    "singular": (lambda k: quad(lambda t: t**-k, 0, 1), lambda k: 1 / (1 - k), [0.4]),
    "zero": (lambda k: quad(lambda t: np.sin(k * t), -1, 1), lambda k: 0 * k, [2]),
    "kink": (
        lambda k: quad(lambda t: max(t - k, 0) * t, 0, 2),
        lambda k: (8 - k**3) / 3 - k * (4 - k * k) / 2,
        [0.7],
    ),
    "kink by a branch, backwards": (
        lambda k: quad(lambda t: t - k if t > k else k - t, 2, 0, points=[k]),
        lambda k: -(k * k + (2 - k) ** 2) / 2,
        [0.7],
    ),
    "fixed jump": (
        lambda k: quad(lambda t: k * k if t < 1 else k, 0, 3),
        lambda k: k * k + 2 * k,
        [2],
    ),
    "weight": (
        lambda k: quad(lambda t: np.exp(-k * t), 0, np.inf, weight="cos", wvar=2, epsabs=1e-10),
        lambda k: k / (k * k + 4),
        [1.5],
    ),
    "algebraic weight": (
        lambda k: quad(lambda t: k * k * t, 0, 1, weight="alg", wvar=(-0.5, 0)),
        lambda k: 2 * k * k / 3,
        [1.5],
    ),
    "vector": (
        lambda b, k: integrate.quad_vec(lambda t: k * t ** np.arange(3), 0, b)[0],
        lambda b, k: [k * b**n / n for n in (1, 2, 3)],
        [1.5, 2],
    ),
    "double": (
        lambda a, k: integrate.dblquad(lambda y, x: k * x * y, 0, a, 0, lambda x: k * x)[0],
        lambda a, k: k**3 * a**4 / 8,
        [1.5, 2],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name, tmp_path):
    agrees(*CASES[name], 1e-6, folder=tmp_path, hessian=name != "double")


@pytest.mark.parametrize(
    "step",
    [
        lambda t, k: 1.0 if t < k * k else 0.0,
        lambda t, k: np.where(t < k * k, 1.0, 0.0),
        lambda t, k: np.heaviside(k * k - t, 0.5),
        lambda t, k: (1 - np.sign(t - k * k)) / 2,
        lambda t, k: 1 - math.floor(t / (k * k)),
        lambda t, k: 1 - (t - t % (k * k)) / (k * k),
    ],
)
def test_a_jump_that_moves(step):
    def model(k):
        return quad(lambda t: t * step(t, k), 0, 2, epsabs=1e-10, limit=200)

    tape = agrees(model, lambda k: k**4 / 2, [1.1], 1e-6, hessian=False)
    with pytest.raises(adtool.LowLevelFunctionError, match="jumps at a place that moves"):
        adtool.hessian(tape)


def test_parameters_of_any_scale():
    scales = 10.0 ** np.arange(-15, 15)
    tape = adtool.record(
        lambda p: quad(lambda t: scales @ np.cos(p * t), 0, 1), {"p": (p := np.linspace(1, 30, 30))}
    )
    expected = scales * (np.cos(p) / p - np.sin(p) / p**2)
    np.testing.assert_allclose(adtool.reverse(tape).gradient["p"], expected, 1e-8)


def test_a_steep_end():
    tape = adtool.record(lambda r: quad(lambda t: np.sqrt(r * r - t * t), 0, r), {"r": 2.0})
    assert_jacobian(tape, math.pi, rtol=1e-7)


def test_a_singularity_that_moves():
    tape = adtool.record(lambda a: quad(lambda t: (a - t) ** -0.5, 0, a), {"a": 2.0})
    with pytest.raises(adtool.LowLevelFunctionError, match="does not converge"):
        adtool.reverse(tape)


def test_a_divergent_integral():
    with pytest.warns(adtool.AdtoolWarning, match="quad has not converged"):
        tape = adtool.record(lambda k: quad(lambda t: t**-k, 0, 1, full_output=1), {"k": 2.0})
    with pytest.raises(adtool.LowLevelFunctionError, match="not converged"):
        adtool.reverse(tape)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda a: quad(np.exp, 0, 1, weight="cos", wvar=a), "an active value in wvar"),
        (lambda a: quad(np.exp, 0, a, weight="cos", wvar=1), "a weight and active limits"),
        (lambda a: quad(np.exp, 0, a, complex_func=True), "complex_func"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(adtool.RecordingError, match=message):
        adtool.record(model, {"a": 2.0})


def test_every_operation_with_a_kink_or_a_jump_is_a_test():
    at_points = {"hypot", "evenly", "equal", "not_equal"}  # of which an integral sees nothing
    special = {name for name, formulas in operation_formulas().items() if formulas.kink != "0"}
    assert special - at_points <= JUMPS.keys() | KINKS.keys()
