import math
from array import array
from functools import partial

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

import adtool
from tests.solvers.closed_forms import agrees
from tests.support import assert_jacobian, every_kind, line_of


def cubic(x, a, b):
    return b * x**3 - a


def slope(x, a, b):
    return 3 * b * x * x


def bend(x, a, b):
    return 6 * b * x


def cube_root(a, b):
    return mp.cbrt(a / b)


def root_scalar(function=cubic, **options):
    return lambda *p: optimize.root_scalar(function, p, **options).root


TIGHT_BRENTQ = partial(optimize.brentq, xtol=1e-14)
SCALAR_ROOTS = {
    **{
        name: lambda *p, name=name: getattr(optimize, name)(cubic, 0, 4, args=p)
        for name in ("bisect", "brentq", "brenth", "ridder", "toms748")
    },
    "closure": lambda a, b: optimize.brentq(lambda x: cubic(x, a, b), a=0, b=a),
    "full output": lambda *p: optimize.brentq(cubic, 0, 4, p, full_output=True)[1].root,
    "partial": lambda *p: TIGHT_BRENTQ(cubic, 0, 4, p),
    "secant": lambda *p: optimize.newton(cubic, 1.0, args=p),
    "newton": lambda *p: optimize.newton(cubic, p[1], slope, p),
    "halley": lambda *p: optimize.newton(cubic, 1, slope, p, fprime2=bend),
    "at the root": lambda *p: optimize.newton(cubic, 2.0, slope, p),
    "bracket": root_scalar(bracket=[0, 4]),
    "start": root_scalar(x0=1.5, xtol=1e-12),
    "two starts": root_scalar(x0=1, x1=3),
    "with its slope": root_scalar(lambda *x: (cubic(*x), slope(*x)), x0=1, fprime=True),
    "fsolve": lambda *p: optimize.fsolve(cubic, 1, p)[0],
    "fixed point": lambda a, b: optimize.fixed_point(lambda x: np.sqrt(a / b / x), 1.0),
    "iteration": lambda a, b: optimize.fixed_point(
        lambda x: math.sqrt(a / b / x), 1.0, method="iteration"
    ),
}


@pytest.mark.parametrize("name", SCALAR_ROOTS)
def test_scalar_roots(name, tmp_path):
    agrees(SCALAR_ROOTS[name], cube_root, [12, 1.5], folder=tmp_path)


def circle_and_line(v, r, s):
    return [v[0] ** 2 + v[1] ** 2 - r * r, v[1] - s * v[0]]


def its_jacobian(v, r, s):
    return [[2 * v[0], 2 * v[1]], [-s, 1]]


def crossing(r, s):
    return [r / mp.hypot(1, s), r * s / mp.hypot(1, s)]


@pytest.mark.parametrize("method", ["hybr", "lm", "broyden1", "krylov", "df-sane"])
def test_root_by_each_method(method):
    def model(*p):
        function = lambda v, *p: np.array(circle_and_line(v, *p))  # noqa: E731
        return optimize.root(function, [1.7, 0.9], p, method, tol=1e-11).x

    agrees(model, crossing, [2, 0.5])


@pytest.mark.parametrize(
    "model",
    [
        lambda *p: optimize.fsolve(circle_and_line, [1, 1], p, its_jacobian),
        lambda *p: optimize.fsolve(circle_and_line, p, p, full_output=True)[0],
        lambda *p: optimize.fsolve(
            circle_and_line, [1, 1], p, lambda *v: np.transpose(its_jacobian(*v)), col_deriv=1
        ),
        lambda *p: (
            optimize.root(lambda *v: (circle_and_line(*v), its_jacobian(*v)), [1, 1], p, jac=True).x
        ),
    ],
)
def test_systems(model):
    agrees(model, crossing, [2, 0.5])


def test_many_roots_at_once():
    levels = np.linspace(1, 2, 20)
    agrees(
        lambda a, b: optimize.newton(cubic, np.ones(20), slope, (a * levels, b)),
        lambda a, b: [cube_root(a * level, b) for level in levels],
        [3, 1.5],
    )


def test_a_result_has_the_types_of_scipys_own():
    def model(a):
        root, facts = optimize.brentq(cubic, 0, 4, (a, 1), full_output=True)
        solved = optimize.root(circle_and_line, [1, 1], (a, 1))
        seen.append((root.__class__, type(facts), facts.iterations, solved.nfev, solved.x.shape))
        return root

    seen = []
    model(8.0)
    adtool.record(model, {"a": 8.0})
    assert seen[0] == seen[1]


@every_kind
def test_every_kind_of_tape(kind):
    tape = adtool.record(SCALAR_ROOTS["closure"], {"a": 8.0, "b": 1.0}, **kind)
    assert_jacobian(tape, [1 / 12, -2 / 3], rtol=1e-10)


class Pipe:
    def __init__(self, a):
        self.table, self.work = np.array([a, 2 * a, 7.0]), np.zeros(1)

    def residual(self, x):
        self.work[0] = x[0] ** 3 - self.table[:2].sum()
        return self.work.copy()


def test_parameters_of_an_object_and_a_work_array():
    def model(a):
        pipe = Pipe(a)
        return sum(optimize.fsolve(pipe.residual, start)[0] for start in (1, 3)) * pipe.table[1]

    agrees(model, lambda a: 4 * a * mp.cbrt(3 * a), [2], calls=2)


def test_a_solver_within_a_solver():
    def model(a, b):
        return optimize.brentq(lambda y: optimize.brentq(cubic, 0, 9, (y, b)) - a, 1, 50)

    agrees(model, lambda a, b: b * a**3, [2, 1.5])


def test_a_loop_of_solvers_shares_its_inner_tape(tmp_path):
    def model(a):
        return np.array([optimize.brentq(cubic, 0, 9, (level, 1.0)) for level in a])

    tape = adtool.record(model, {"a": (a := np.linspace(1, 9, 100))})
    adtool.save(tape, tmp_path / "t.tape")
    assert (tmp_path / "t.tape").stat().st_size < 8000
    np.testing.assert_allclose(adtool.reverse(tape, seed={"y": 1}).gradient["a"], a ** (-2 / 3) / 3)


def bowl(u, a, b):
    return (u[0] - a) ** 2 + b * u[1] ** 2 + (u[0] - u[1]) ** 2


def bowl_slope(u, a, b):
    return np.array([2 * (u[0] - a) + 2 * (u[0] - u[1]), 2 * b * u[1] - 2 * (u[0] - u[1])])


def bowl_bend(u, a, b):
    return np.array([[4, -2], [-2, 2 * b + 2]])


def bottom(a, b):
    u = [a * (b + 1) / (2 * b + 1), a / (2 * b + 1)]
    return [*u, bowl(u, a, b)]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "Nelder-Mead", "tol": 1e-9},
        {"method": "Powell"},
        {"method": "L-BFGS-B", "bounds": [(None, 9), (-9, None)]},
        {"method": "SLSQP", "tol": 1e-12},
        {"method": "CG", "jac": bowl_slope, "callback": lambda intermediate_result: None},
        {"method": "trust-exact", "jac": bowl_slope, "hess": bowl_bend},
        {"method": "Newton-CG", "jac": bowl_slope, "hessp": lambda u, v, *p: bowl_bend(u, *p) @ v},
    ],
    ids=lambda options: options.get("method", "default"),
)
def test_minimize(options):
    def model(*p):
        result = optimize.minimize(bowl, [0, 0], p, **options)
        return np.append(result.x, result.fun)

    agrees(model, bottom, [2, 3], 1e-4)


@pytest.mark.parametrize("as_bounds", [list, lambda pairs: optimize.Bounds(*np.array(pairs).T)])
def test_a_minimum_at_a_bound_that_moves(as_bounds):
    def model(a, b, top):
        result = optimize.minimize(bowl, [0, 0], (a, b), bounds=as_bounds([(-9, top), (-9, 9)]))
        return np.append(result.x, result.fun)

    def exact(a, b, top):
        return [top, top / (b + 1), bowl([top, top / (b + 1)], a, b)]

    tape = agrees(model, exact, [2, 3, 0.5], 1e-5)
    free = adtool.jacobian(tape, {"x[2]": 5}).jacobian
    np.testing.assert_allclose(free[0], [4 / 7, -2 / 49, 0], atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [{"bracket": (0.3, 1, 3)}, {"bounds": (0.1, 5)}, {"method": "golden", "bracket": (0.3, 1, 3)}],
)
def test_minimize_scalar(options):
    def model(a, b):
        result = optimize.minimize_scalar(lambda q: a / q + b * q, **options)
        return np.array([result.x, result.fun])

    agrees(model, lambda a, b: [mp.sqrt(a / b), 2 * mp.sqrt(a * b)], [2, 3], 1e-5)


def test_a_scalar_minimum_at_its_bound():
    def model(a, low):
        return optimize.minimize_scalar(lambda q: (q - a) ** 2, bounds=(low, 5)).fun

    agrees(model, lambda a, low: (low - a) ** 2, [1, 2], 1e-4)


T, DATA = np.array([0.0, 1, 2, 3]), np.array([1.0, 0.7, 0.2, 0.3])


def decay(t, height, rate):
    return height * np.exp(-rate * t)


def best_decay(scale, shift, loss=lambda z: z, sigma=(1, 1, 1, 1)):
    def cost(*q):
        rows = zip(T, DATA, sigma, strict=True)
        return sum(
            loss(((q[0] * mp.exp(-q[1] * t) - scale * y - shift) / s) ** 2) for t, y, s in rows
        )

    def gradient(*q):
        return [mp.diff(cost, q, own) for own in ((1, 0), (0, 1))]

    return list(mp.findroot(gradient, (2, 0.45)))


def misfit(q, scale, shift):
    return decay(T, *q) - scale * DATA - shift


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (lambda *p: optimize.least_squares(misfit, [1, 1], args=p, x_scale="jac").x, {}),
        (lambda *p: optimize.least_squares(misfit, [1, 1], args=p, method="lm").x, {}),
        (
            lambda *p: optimize.least_squares(misfit, [1, 1], args=p, loss="cauchy").x,
            {"loss": mp.log1p},
        ),
        (lambda *p: optimize.leastsq(misfit, [1, 1], p)[0], {}),
        (lambda a, b: optimize.curve_fit(decay, T, a * DATA + b)[0], {}),
        (
            lambda a, b: optimize.curve_fit(decay, T, a * DATA + b, [1, 1], 1 + T, bounds=(0, 9))[
                0
            ],
            {"sigma": 1 + T},
        ),
        (
            lambda a, b: optimize.curve_fit(decay, T, a * DATA + b, sigma=np.diag((1 + T) ** 2))[0],
            {"sigma": 1 + T},
        ),
    ],
)
def test_fits(model, options):
    tape = adtool.record(lambda x: model(*x), {"x": [2, 0.1]})
    with mp.workdps(30):
        x, step = np.array([mp.mpf(2.1), mp.mpf(0.12)]), mp.mpf(1e-8)
        sides = [[best_decay(*(x + s * step * e), **options) for e in np.eye(2)] for s in (1, -1)]
    expected = np.array((np.array(sides[0]) - sides[1]) / (2 * step), float).T
    assert_jacobian(tape, expected, {"x": [2.1, 0.12]}, 1e-5, 1e-7)


def test_a_fit_in_its_abscissae():
    def model(stretch):
        return optimize.curve_fit(lambda t, a, b: a * t + b, stretch * T, DATA)[0]

    slope, level = np.polyfit(T, DATA, 1)
    agrees(model, lambda stretch: [slope / stretch, level + 0 * stretch], [2], 1e-6)


def test_an_estimate_is_replayed_and_has_no_derivative():
    def model(a):
        return optimize.curve_fit(decay, T, a * DATA + 0.1)[1][0, 0]

    tape = adtool.record(model, {"a": 2.0})
    assert adtool.primal(tape, {"a": 3.0}).outputs["y"] == pytest.approx(model(3.0), 1e-5)
    assert np.isnan(adtool.forward(tape).tangents["y"])
    with pytest.raises(adtool.LowLevelFunctionError, match="no derivative of its covariance"):
        adtool.reverse(tape)


@pytest.mark.parametrize(
    "model",
    [
        lambda a: optimize.brentq(lambda x: x**3 - a, -1, 1),
        lambda a: optimize.brentq(lambda x: x**3 - a, -1, 2, maxiter=500),
        lambda a: optimize.newton(lambda x: (x - 1) ** 2 - a, 3.0, lambda x: 2 * (x - 1)),
        lambda a: optimize.brentq(lambda x: x + (1 if x > a else -1), -3, 2),
        lambda a: optimize.brentq(lambda x: np.tan(x + a), 1, 2),
        lambda a: optimize.minimize(lambda u: (u[0] + u[1] - a) ** 2, [1, 2]).x[0],
        lambda a: optimize.minimize_scalar(lambda u: abs(u - a - 0.3) + u * u).x,
    ],
)
def test_what_is_no_simple_root_has_no_derivative(model):
    tape = adtool.record(model, {"a": 0.0})
    with pytest.raises(adtool.LowLevelFunctionError, match="singular") as caught:
        adtool.reverse(tape)
    assert caught.value.line == model.__code__.co_firstlineno


def test_a_solver_that_has_not_converged():
    def model(a):
        first = optimize.root_scalar(cubic, (a, 1), x0=50.0, x1=49.0, maxiter=3)
        second = first.root if first.converged else optimize.brentq(cubic, 0, 4, (a, 1))
        return first.root, second

    with pytest.warns(adtool.AdtoolWarning, match=f":{line_of(model, 'first')}.*not converged"):
        tape = adtool.record(model, {"a": 8.0})
    assert adtool.reverse(tape, {"a": 27.0}, {"y1": 1}).gradient["a"] == pytest.approx(1 / 27)
    with pytest.raises(adtool.LowLevelFunctionError, match="not converged"):
        adtool.reverse(tape, seed={"y0": 1})


def test_a_replay_without_a_root():
    tape = adtool.record(lambda a: optimize.root(lambda x: x * x - a, 1.0).x, {"a": 4.0})
    with pytest.raises(adtool.LowLevelFunctionError, match="does not converge at this point"):
        adtool.primal(tape, {"a": -4.0})
    tape = adtool.record(lambda a: optimize.brentq(cubic, 0, 4, (a, 1)), {"a": 4.0})
    batch = adtool.reverse(tape, points={"a": [8.0, 100.0]})
    assert batch.gradient["a"][0] == pytest.approx(1 / 12)
    assert "different signs" in batch.failures[0].message


def test_a_new_path_is_a_flipped_guard():
    def residual(x, a):
        if x > 1:
            return x * x - a
        if a > 10:
            return -1.0
        return x - a

    tape = adtool.record(lambda a: optimize.brentq(residual, 0, 9, (a,)), {"a": 4.0})
    assert adtool.reverse(tape, {"a": 0.5}).gradient["a"] == pytest.approx(1)
    with pytest.raises(adtool.BranchChangedError, match="another way"):
        adtool.reverse(tape, {"a": 16.0})


def test_a_shortcut_in_a_callback_is_doubted():
    def model(k):
        return optimize.brentq(lambda x: x - 1 if k == 0 else x - np.exp(k), 0, 9)

    with pytest.warns(adtool.AdtoolWarning, match="goes another way"):
        adtool.reverse(adtool.record(model, {"k": 0.0}))


def impure(a):
    calls = []
    return optimize.brentq(lambda x: calls.append(x) or x - a - 1e-3 / len(calls), 0, 9)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (impure, "Make it pure"),
        (lambda a: optimize.brentq(lambda x: x * getattr(x, "value", x) - a, 0, 9), "Make it pure"),
        (lambda a: optimize.brentq(lambda x: array("d", [x])[0] - a, 0, 9), "turned into a float"),
        (lambda a: optimize.fsolve(lambda x: x - array("d", [a])[0], 0), "turned into a float"),
        (lambda a: optimize.least_squares(misfit, [1, 1], args=(1, 0), f_scale=a).x, "f_scale"),
        (
            lambda a: (
                optimize.minimize(bowl, [0, 0], (a, 1), constraints={"type": "eq", "fun": sum}).x
            ),
            "with constraints",
        ),
    ],
)
def test_refusals(model, message, capfd):
    with pytest.raises(adtool.RecordingError, match=rf"test_roots.py:\d+ .*{message}"):
        adtool.record(model, {"a": 2.0})
    assert capfd.readouterr() == ("", "")


def test_a_plain_problem_stays_plain():
    def model(a):
        return a * optimize.brentq(lambda x: array("d", [x])[0] - 1, 0, 9)

    tape = adtool.record(model, {"a": 2.0})
    assert not tape.calls
    assert_jacobian(tape, 1, rtol=1e-10)
