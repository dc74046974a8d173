"""The rules for libraries, each against the library itself."""

import mpmath as mp
import numpy as np
import pytest
from scipy import interpolate, linalg, special

import adtool
from tests.rules.library.holding import cases_in, holds
from tests.support import assert_jacobian


@cases_in("linear_algebra.txt")
def test_linear_algebra(body, tmp_path):
    holds(body, tmp_path, move=1e-3)


@cases_in("complex.txt")
def test_complex_values(body, tmp_path):
    holds(body, tmp_path)


@cases_in("sparse.txt")
def test_sparse_matrices(body, tmp_path):
    holds(body, tmp_path, move=0.3)


@cases_in("interpolation.txt")
def test_interpolation(body, tmp_path):
    holds(body, tmp_path, move=0.4)


@pytest.mark.slow
@cases_in("others.txt")
def test_others(body, tmp_path):
    holds(body, tmp_path)


@pytest.mark.parametrize(
    ("function", "exact", "x"),
    [
        (special.j1, lambda x: mp.besselj(1, x), [0.0]),
        (special.i1e, lambda x: mp.besseli(1, x) * mp.exp(-x), [700.0]),
        (special.ellipk, mp.ellipk, [1e-12]),
        (special.ellipeinc, mp.ellipe, [4.0, 0.0]),
        (special.log_ndtr, lambda x: mp.log(mp.ncdf(x)), [-1e4]),
        (special.gammainc, lambda a, x: mp.gammainc(a, 0, x, regularized=True), [0.01, 1e-3]),
        (special.gammainc, lambda a, x: -mp.gammainc(a, x, regularized=True), [3.0, 80.0]),
        (special.gammaincc, lambda a, x: mp.gammainc(a, x, regularized=True), [900.0, 880.0]),
        (special.betainc, lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True), [50, 0.2, 0.1]),
        (special.hyp1f1, mp.hyp1f1, [0.7, -1.003, 0.5]),
        (special.kv, mp.besselk, [0.0, 0.3]),
        (special.boxcox, lambda x, p: mp.log(x) * mp.hyp1f1(1, 2, p * mp.log(x)), [3.0, 0.0]),
        (special.poch, mp.rf, [2.5, 0.0]),
        (special.poch, mp.rf, [-1.0, 0.5]),
        (special.beta, mp.beta, [0.5, -1.5]),
        (lambda x: special.lambertw(x).real, lambda x: mp.lambertw(x).real, [0.0]),
    ],
)
def test_special_functions_at_hard_points(function, exact, x):
    with mp.workdps(50):
        expected = [float(mp.diff(exact, x, own)) for own in np.eye(len(x), dtype=int).tolist()]
    tape = adtool.record(lambda x: function(*x), {"x": x})
    assert_jacobian(tape, expected, rtol=1e-8, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("function", "x"),
    [
        (special.betaln, [2.0, 2.0]),
        (special.betaln, [0.5, 100.0]),
        (special.rel_entr, [0.25, 0.5]),
        (special.boxcox, [3.0, 0.0]),
        (special.inv_boxcox, [0.3, 0.0]),
        (special.inv_boxcox, [0.5, 0.2]),
    ],
)
def test_the_seam_between_two_forms_is_no_finding(function, x):
    assert adtool.check(adtool.record(lambda x: function(*x), {"x": x})).findings == []


TIED = np.diag([1.0, 1.0, 3.0])
RANK_ONE = np.outer([1.0, 2, 3], [1, 2])


@pytest.mark.parametrize(
    ("model", "a", "message"),
    [
        (lambda a: np.linalg.eigvalsh(a)[0], TIED, "repeated"),
        (lambda a: np.linalg.eigh(a)[1][0, 1], TIED, "repeated"),
        (lambda a: np.linalg.eigvals(a)[0].real, [[1, 1], [0, 1]], "repeated"),
        (lambda a: np.linalg.norm(a, -2), TIED, "repeated"),
        (lambda a: linalg.svdvals(a).sum(), RANK_ONE, "lost rank"),
        (lambda a: np.linalg.pinv(a).sum(), RANK_ONE, "lost rank"),
        (lambda a: np.linalg.lstsq(a, np.ones(3))[0].sum(), RANK_ONE, "lost rank"),
        (lambda a: np.linalg.qr(a)[0].sum(), RANK_ONE, "lost rank"),
        (lambda a: linalg.qr(a)[0].sum(), RANK_ONE + np.eye(3, 2), "complete its basis"),
    ],
)
def test_what_has_no_derivative_is_loud(model, a, message):
    tape = adtool.record(model, {"a": a})
    with pytest.raises(adtool.LowLevelFunctionError, match=message):
        adtool.reverse(tape)
    if "basis" not in message:
        with pytest.warns(adtool.AdtoolWarning, match=message):
            adtool.forward(tape, seed={"a": 1})


def test_what_treats_repeated_values_alike_is_right():
    def model(a):
        values, vectors = np.linalg.eigh((a + a.T) / 2)
        return np.sum(np.log(values)) + vectors[0, 2] ** 2 + np.linalg.norm(a, 2)

    np.testing.assert_allclose(adtool.grad(model)(TIED), np.diag([1, 1, 4 / 3]), atol=1e-14)


def test_on_a_knot_a_line_has_the_mean_slope_and_a_spline_its_own():
    knots, values = np.arange(5.0), np.array([0.0, 1, 4, 9, 16])
    line = interpolate.RegularGridInterpolator((knots,), values)
    assert adtool.grad(lambda x: line([x])[0])(2.0) == 4
    assert adtool.grad(interpolate.CubicSpline(knots, values))(2.0) == pytest.approx(4)


def test_a_slope_does_not_take_over_scipys_errors():
    """SciPy's hyp1f1(9, 0.47, -0.2), which the closed form needs, has the wrong sign."""
    slope = adtool.grad(lambda x: special.hyp1f1(8, -0.53, x))(-0.2)
    assert slope == pytest.approx(float(mp.diff(lambda x: mp.hyp1f1(8, -0.53, x), -0.2)))


@pytest.mark.parametrize("function", [special.psi, lambda x: special.boxcox(x, x)])
def test_a_replay_at_zero(function):
    assert adtool.primal(adtool.record(function, {"x": 1.0}), {"x": 0}).outputs["y"] == -np.inf


@pytest.mark.parametrize("is_changed_first", [False, True])
@pytest.mark.parametrize(
    "how", ["A.T", "A.tocoo(False)", "A.T.tocoo(False)", "type(P)(A)", "A.tocsc()", "A.copy()"]
)
def test_sparse_entries_that_scipy_shares_are_right_or_refused(how, is_changed_first):
    from scipy.sparse import csr_array

    def model(x):
        A = csr_array((x * 1, [0, 1], [0, 1, 2]), shape=(2, 2))
        A.data[: 2 * is_changed_first] *= 2
        B = eval(how, {"A": A, "P": csr_array((2, 2))})
        A.data[2 * is_changed_first :] *= 3
        return B.sum()

    expected = model(x := np.array([1.0, 2.0]))
    if expected == 9:
        with pytest.raises(adtool.RecordingError, match="share their entries"):
            adtool.record(model, {"x": x})
    else:
        assert adtool.record(model, {"x": x}).outputs["y"].values == expected


def test_a_special_function_leaves_no_view_of_a_buffer_behind():
    def model(x):
        order = np.zeros(1)
        result = special.jv(order, x)
        order += x
        return result + order

    assert adtool.grad(model)(0.5) == pytest.approx(1 - special.j1(0.5))
