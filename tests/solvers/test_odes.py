from array import array
from collections import OrderedDict

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, linalg, optimize

import adtool
from adtool.solvers import sensitivities
from adtool.solvers.integrators import METHODS
from tests.solvers.closed_forms import agrees as agrees_twice
from tests.support import assert_jacobian, every_kind

TIGHT = {"rtol": 1e-9, "atol": 1e-11}
TIMES = np.linspace(0.5, 2, 4)


def agrees(*arguments, **options):
    return agrees_twice(*arguments, 1e-5, hessian=False, **options)


def solve(*arguments, **options):
    return integrate.solve_ivp(*arguments, **TIGHT | options)


@pytest.fixture(params=["all at once", "one direction"])
def _each_way(request, monkeypatch):
    """The second is for many parameters: the adjoint equations, or one tangent."""
    monkeypatch.setattr("adtool.solvers.problem._remembered", OrderedDict())
    if request.param == "one direction":
        monkeypatch.setattr(sensitivities, "FEW_CAUSES", 0)
        monkeypatch.setattr(sensitivities, "MOST_STATES", 0)


each_way = pytest.mark.usefixtures("_each_way")


def chain(t, y, a, b):
    return [-a * y[0], a * y[0] - b * y[1]]


def chain_jacobian(t, y, a, b):
    return [[-a, 0], [a, -b]]


def chain_at(t, a, b, start=1):
    return [start * mp.exp(-a * t), start * a * (mp.exp(-a * t) - mp.exp(-b * t)) / (b - a)]


@pytest.mark.slow
@each_way
@pytest.mark.parametrize("method", METHODS)
def test_each_method(method, tmp_path):
    def model(a, b, start, t0, t1):
        options = {"rtol": 1e-7, "atol": 1e-9, "method": method}
        return solve(chain, (t0, t1), [start, 0], args=(a, b), **options).y[:, -1]

    def exact(a, b, start, t0, t1):
        return chain_at(t1 - t0, a, b, start)

    agrees(model, exact, [1.5, 0.4, 2, 0.2, 1], folder=tmp_path)


def last_at_times(a, b):
    return [chain_at(t, a, b)[1] for t in TIMES]


def sampled(**options):
    return lambda *p: solve(chain, (0, 2), [1, 0], args=p, t_eval=TIMES, **options).y[1]


def by_odeint(function=chain, **options):
    return lambda *p: integrate.odeint(function, [1, 0], [0, *TIMES], p, **options)[1:, 1]


@each_way
@pytest.mark.parametrize(
    "model",
    [
        sampled(),
        sampled(method=integrate.DOP853, vectorized=True, atol=[1e-11, 1e-12], max_step=0.5),
        sampled(method="LSODA", jac=chain_jacobian),
        sampled(method="LSODA", lband=1, uband=0),
        sampled(method="Radau", jac_sparsity=np.tri(2), rtol=1e-6, vectorized=True),
        by_odeint(tfirst=True),
        by_odeint(tfirst=True, Dfun=chain_jacobian, tcrit=[1.0]),
        by_odeint(lambda y, t, *p: chain(t, y, *p), ml=1, mu=0),
    ],
)
def test_samples(model):
    agrees(model, last_at_times, [1.5, 0.4])


@each_way
def test_times_that_move():
    def exact(a, t):
        return [chain_at(own, a, 0.4)[1] for own in (t, 2 * t)]

    agrees(
        lambda a, t: solve(chain, (0, 2), [1, 0], args=(a, 0.4), t_eval=[t, 2 * t]).y[1],
        exact,
        [1.5, 0.6],
    )
    agrees(
        lambda a, t: integrate.odeint(chain, [1, 0], t * np.arange(3), (a, 0.4), tfirst=True)[
            1:, 1
        ],
        exact,
        [1.5, 0.6],
    )
    agrees(
        lambda a, t: solve(chain, (0, 2), [1, 0], args=(a, 0.4), dense_output=True).sol([t, 2 * t])[
            1
        ],
        exact,
        [1.5, 0.6],
        calls=2,
    )


@each_way
def test_backwards_in_time():
    agrees(
        lambda k, end: solve(lambda t, y: -k * y, (1, end), [1]).y[0, -1],
        lambda k, end: mp.exp(k * (1 - end)),
        [0.7, -1],
    )


@each_way
def test_the_solvers_own_steps_stay_on_the_solution():
    def model(k, end):
        solution = solve(lambda t, y: -k * y, (0, end), [1])
        return solution.y[0, 3] * np.exp(k * solution.t[3])

    agrees(model, lambda k, end: 1 + 0 * k, [0.7, 2])


@each_way
@pytest.mark.parametrize("level", [1.0, 1e-12])
def test_at_a_steady_state(level):
    def model(u, start):
        return integrate.solve_ivp(lambda t, y: 5 * (u - y), (0, 10), [start]).y[0, -1]

    assert_jacobian(adtool.record(model, {"u": level, "start": level}), [1, 0], atol=2e-3)


@pytest.mark.slow
@each_way
@pytest.mark.parametrize("method", ["Radau", "BDF", "LSODA"])
def test_a_stiff_problem(method):
    def model(a, b):
        return solve(chain, (0, 2), [1, 0], args=(a, b), method=method, rtol=1e-7, atol=1e-9).y[
            1, -1
        ]

    agrees(model, lambda a, b: chain_at(2, a, b)[1], [1e6, 0.4])


def fall(height, g, floor, **options):
    def ground(t, y):
        return y[0] - floor

    def halfway(t, y):
        return y[0] - height / 2

    ground.terminal, ground.direction = True, -1
    return solve(lambda t, y: [y[1], -g], (0, 9), [height, 0], events=[halfway, ground], **options)


@each_way
def test_events():
    def model(*p):
        found = fall(*p)
        return np.array([*found.t_events[0], found.y_events[1][0, 1], found.t[-1], *found.y[:, -1]])

    def exact(height, g, floor):
        t = mp.sqrt(2 * (height - floor) / g)
        return [mp.sqrt(height / g), -g * t, t, floor, -g * t]

    tape = agrees(model, exact, [10, 9.81, 1])
    with pytest.raises(adtool.BranchChangedError, match="events occur"):
        adtool.primal(tape, {"x[1]": 0.1})


def test_an_event_that_cuts_the_samples_short():
    tape = agrees(lambda g: fall(10, g, 0, t_eval=TIMES).y[1], lambda g: -g * TIMES[:2], [9.81])
    with pytest.raises(adtool.BranchChangedError, match="reaches 3 of its times"):
        adtool.primal(tape, {"x": 7})


@each_way
@pytest.mark.parametrize("choose", [np.where, lambda on, a, b: a if on else b])
@pytest.mark.parametrize("solver", ["RK45", "odeint"])
def test_a_forcing_that_switches_off(choose, solver):
    def model(u, off):
        def slope(t, y):
            return choose(t < off, u, 0.0) - y

        if solver == "odeint":
            return integrate.odeint(slope, [0], [0, 2], tfirst=True, **TIGHT)[-1]
        return solve(slope, (0, 2), [0]).y[:, -1]

    agrees(model, lambda u, off: u * mp.expm1(off) * mp.exp(-2), [3, 0.8])


@each_way
def test_a_switch_on_the_state():
    def model(k, level):
        return solve(lambda t, y: [k if y[0] < level else 1.0], (0, 2), [0]).y[0, -1]

    agrees(model, lambda k, level: level + 2 - level / k, [3, 1.2])


def test_sliding_along_a_switch():
    def model(k):
        return integrate.solve_ivp(lambda t, y: 0.5 - k * np.sign(y), (0, 0.502), [0.75]).y[0, -1]

    with pytest.raises(adtool.LowLevelFunctionError, match="slides"):
        adtool.reverse(adtool.record(model, {"k": 2.0}))


def test_a_forcing_from_a_table():
    def model(doses):
        return solve(lambda t, y: [doses[min(int(t), 5)]], (0, 6), [0], max_step=0.3).y[0, -1]

    assert_jacobian(adtool.record(model, {"doses": np.arange(6.0)}), np.ones(6), atol=1e-5)


def test_many_parameters():
    matrix = np.random.default_rng(0).normal(size=(12, 12)) / 4
    tape = adtool.record(
        lambda A: solve(lambda t, y: A @ y, (0, 1), np.ones(12)).y[:, -1].sum(), {"A": matrix}
    )
    expected = linalg.expm_frechet(1.1 * matrix.T, np.ones((12, 12)), compute_expm=False)
    np.testing.assert_allclose(
        adtool.reverse(tape, {"A": 1.1 * matrix}).gradient["A"], expected, 1e-6
    )


def test_shooting_and_a_root_of_the_dense_output():
    def shoot(w, target):
        def miss(v):
            return solve(lambda t, y: [y[1], -w * w * y[0]], (0, 1), [0, v]).y[0, -1] - target

        return optimize.brentq(miss, 0, 9, xtol=1e-9)

    def half_life(k):
        solution = solve(lambda t, y: -k * y, (0, 3), [1], dense_output=True)
        return optimize.brentq(lambda t: solution.sol(t)[0] - 0.5, 0, 3)

    agrees(shoot, lambda w, target: target * w / mp.sin(w), [1.2, 2])
    agrees(half_life, lambda k: mp.log(2) / k, [0.8], calls=2)


@every_kind
def test_every_kind_of_tape(kind):
    tape = adtool.record(
        lambda k: solve(lambda t, y: -k * y, (0, 3), [1]).y[0, -1], {"k": 1.0}, **kind
    )
    assert_jacobian(tape, -3 * np.exp(-3), rtol=1e-7)
    assert adtool.check(tape).ok


def test_refusals(capfd):
    def model(k, method="LSODA"):
        return solve(lambda t, y: k * y * y if y[0] < 50 else 0 * y, (0, 1), [1], method=method).y[
            0, -1
        ]

    tape = adtool.record(model, {"k": 0.5})
    with pytest.raises(adtool.LowLevelFunctionError, match="second derivatives through solve_ivp"):
        adtool.hessian(tape)
    with pytest.raises(adtool.BranchChangedError, match="another way"):
        adtool.reverse(tape, {"k": 2.0})
    with pytest.raises(adtool.RecordingError, match=r"test_odes.py.*solve_ivp fails"):
        adtool.record(lambda k: solve(lambda t, y: k * y * y, (0, 1), [1]).y[0, -1], {"k": 2.0})
    with pytest.raises(adtool.DerivativeLostError):
        adtool.record(
            lambda k: solve(lambda t, y: array("d", [k]) * y, (0, 1), [1], method="LSODA").y,
            {"k": 2.0},
        )
    # In SciPy 1.15, LSODA's wrapper itself prints this when a callback raises.
    noise = "capi_return is NULL\nCall-back cb_f_in_lsoda__user__routines failed.\n"
    assert [text.replace(noise, "") for text in capfd.readouterr()] == ["", ""]


def test_chaos_is_doubted():
    def model(rho):
        def lorenz(t, y):
            return [10 * (y[1] - y[0]), y[0] * (rho - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]

        return integrate.solve_ivp(lorenz, (0, 25), [1, 1, 1]).y[0, -1]

    with pytest.warns(adtool.AdtoolWarning, match="takes another course"):
        adtool.reverse(adtool.record(model, {"rho": 28.0}))


def test_a_solver_that_is_stepped_by_hand():
    def model(u):
        solver = integrate.RK23(lambda t, y: u - y, 0, np.ones(1) * u, 1)
        solver.step()
        return solver.y

    with pytest.warns(adtool.AdtoolWarning, match="test_odes.py.*Call solve_ivp"):
        adtool.record(model, {"u": 2.0})


def test_checks_allow_for_a_loose_tolerance():
    def model(k):
        return integrate.solve_ivp(lambda t, y: [y[1], -k * np.sin(y[0])], (0, 5), [1, 0]).y[0, -1]

    assert adtool.check(adtool.record(model, {"k": 2.0}, verify=True), against=model).findings == []


def test_inner_tapes_leave_the_source_out_if_asked():
    def model(k):
        return solve(lambda t, y: -k * y if k > 0 else y, (0, 1), [1]).y[0, -1]

    for source in (True, False):
        with pytest.raises(adtool.BranchChangedError) as caught:
            adtool.primal(adtool.record(model, {"k": 2.0}, source=source), {"k": -1})
        assert ("lambda" in str(caught.value)) == source


def test_an_interpolated_forcing():
    knots = np.linspace(0, 1, 40)

    def model(doses, end):
        return solve(lambda t, y: [np.interp(t, knots, doses)], (0, end), [0], rtol=1e-6).y[0, -1]

    tape = adtool.record(model, {"doses": np.ones(40), "end": 0.3})
    areas = np.trapezoid(np.eye(40), knots) + np.eye(40)[-1]
    found = adtool.reverse(tape, {"doses": 1 + knots, "end": 2}).gradient
    np.testing.assert_allclose(found["doses"], areas, atol=1e-3)
