import dataclasses
import math
import pickle
import subprocess
import sys
from collections import namedtuple

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

import adtool
from adtool import grad, value_and_grad
from adtool.core.operations import ARITIES, CODES, CONDITIONS
from adtool.recording.kernels.real import apply
from benchmarks.workloads import nested
from tests.support import assert_jacobian, every_kind, flat

Pair = namedtuple("Pair", "left right")


@dataclasses.dataclass(frozen=True)
class Wing:
    span: float
    chords: np.ndarray
    name: str = "left"


def test_a_gradient_is_shaped_as_its_argument():
    def model(scale, p, *, power):
        wing, pair = p["wing"], p["rest"][1]
        return (
            scale * wing.span * wing.chords.sum()
            + p["rest"][0] ** power
            + pair.left * pair.right[0]
        )

    given = {
        "wing": Wing(2, np.ones((2, 3), order="F")),
        "rest": [np.float64(3), Pair(5.0, (7.0,))],
        "on": True,
    }
    value, (in_scale, found) = value_and_grad(model, (0, -1))(10, given, power=2)
    assert (value, in_scale) == (164, 12)
    assert (found["wing"].span, found["wing"].name, found["on"]) == (60, "left", True)
    np.testing.assert_array_equal(found["wing"].chords, np.full((2, 3), 20.0), strict=True)
    assert found["rest"] == [6, Pair(7, (5,))]
    assert [type(x) for x in (value, in_scale, found["rest"][0])] == [float, float, np.float64]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: grad(np.sin)(np.ones(2)), adtool.RecordingError, r"shape \(2,\)"),
        (lambda: grad(lambda x: None)(1.0), adtool.RecordingError, "NoneType"),
        (lambda: grad(np.sin, 1)(1.0), adtool.OptionError, "1 positional"),
        (lambda: grad(np.sin, "x"), adtool.OptionError, "give a position"),
        (lambda: grad(np.sin)("1"), adtool.PointError, "in a str"),
        (lambda: grad(np.sin)(1j), adtool.PointError, "in a complex"),
        (lambda: grad(float)(1.0), adtool.DerivativeLostError, "turned into a float"),
    ],
)
def test_bad_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_each_call_sees_the_function_as_it_is_now():
    data = {"scale": 2.0, "function": math.sin}
    slope, sine = grad(lambda x: data["scale"] * data["function"](x) if x > 0 else -x), math.sin
    assert [slope(1.0), slope(-1.0), slope(2.0)] == [2 * math.cos(1), -1, 2 * math.cos(2)]
    data.update(scale=3.0, function=math.exp)
    assert slope(1.0) == 3 * math.e
    assert (math.sin, type(math.sin), type(data["function"])) == (sine, type(len), type(len))


def test_levels_stay_apart():
    assert grad(lambda x: x * grad(lambda y: x + y)(1.0))(1.0) == 1
    assert grad(lambda x: x * grad(lambda y: x * y)(x))(3.0) == 6
    assert grad(lambda x: grad(lambda y: grad(lambda z: x * x * y * y * z)(x))(x))(2.0) == 24
    assert grad(lambda x: value_and_grad(lambda y: x)(1.0)[0])(2.0) == 1


def test_any_order():
    function, exact = (lambda x: math.exp(np.sin(x)) * x**2.5), lambda x: mp.exp(mp.sin(x)) * x**2.5
    for order in range(1, 6):
        function = grad(function)
        assert function(0.7) == pytest.approx(float(mp.diff(exact, 0.7, order)), 1e-12)


OPERANDS = {
    1: [[0.3], [-0.7], [2.7], [0.0]],
    2: [[0.3, 1.9], [2.0, 0.4], [0.0, 2.0], [2.0, 2.0]],
    3: [[1.5, -2.7, 0.3]],
}


@pytest.mark.filterwarnings("ignore::adtool.AdtoolWarning")
@pytest.mark.parametrize("name", sorted(ARITIES.keys() - CONDITIONS - {"ties", "evenly"}))
def test_recorded_partials_are_the_tables(name):
    """Those are held to mpmath's in test_operations.py."""

    def operation(x):
        return apply(CODES[name], *x)

    compared = 0
    for x in OPERANDS[ARITIES[name]]:
        plain = adtool.hessian(adtool.record(operation, {"x": x}, rebind=False))
        if np.isfinite(plain.hessian).all() and np.isfinite(plain.gradient["x"]).all():
            found = adtool.jacobian(adtool.record(grad(operation), {"x": x}, rebind=False))
            np.testing.assert_allclose(found.outputs["y"], plain.gradient["x"], 1e-13, 1e-16)
            np.testing.assert_allclose(found.jacobian, plain.hessian, 1e-12, 1e-15)
            compared += 1
    assert compared


@pytest.mark.parametrize("function", [math.lgamma, math.gamma])
def test_the_gamma_functions_fourth_derivative(function):
    exact = mp.gamma if function is math.gamma else lambda x: mp.log(abs(mp.gamma(x)))
    for x in (0.3, 25.0, -2.6):
        assert grad(grad(grad(grad(function))))(x) == pytest.approx(
            float(mp.diff(exact, x, 4)), 1e-11
        )


MATRIX = np.random.default_rng(0).normal(size=(12, 12)) + 5 * np.eye(12)
ARRAY_MODELS = [
    lambda x: np.sum(np.sin(MATRIX * x) @ (MATRIX * x) * MATRIX),
    lambda x: (
        np.linalg.solve(MATRIX + np.outer(x, x), x)[0] + np.linalg.slogdet(MATRIX + np.diag(x))[1]
    ),
    lambda x: np.sum(np.sort(np.outer(x, x + 1).ravel()) ** 2 * np.arange(144)) + x.max() ** 3,
    lambda x: np.sum(np.where(x > 0.5, np.sqrt(x - 0.5), x**2)) + math.fsum(x * x) ** 2,
    lambda x: optimize.brentq(lambda y: y**3 + x[0] * y - x @ x, 0, 9) * x[1],
]


@every_kind
@pytest.mark.parametrize("model", ARRAY_MODELS)
def test_a_recorded_gradient_has_the_hessian_for_its_jacobian(model, kind, tmp_path):
    x = np.linspace(0.1, 0.9, 12) ** 1.1
    adtool.save(adtool.record(lambda x: grad(model)(x), {"x": x}, **kind), tmp_path / "t.tape")
    at = {"x": 1.001 * x} if kind["strategy"] == "primal" else None
    with np.errstate(invalid="ignore"):
        plain = adtool.hessian(adtool.record(model, {"x": x}), at)
    tape = adtool.load(tmp_path / "t.tape")
    np.testing.assert_allclose(adtool.jacobian(tape, at).outputs["y"], plain.gradient["x"], 1e-9)
    assert_jacobian(tape, plain.hessian, at, 1e-9, 1e-10)


def test_outer_arrays_through_views_and_objects():
    def model(x):
        wing = Wing(x[0], 2 * x)
        inner = grad(lambda y: np.sum(wing.chords[::-1] * y**2) * wing.span + x.tolist()[1] * y[0])
        return inner(x) + wing.chords

    def by_hand(x):
        return 4 * x[::-1] * x * x[0] + np.array([x[1], 0, 0]) + 2 * x

    expected = adtool.jacobian(adtool.record(by_hand, {"x": [4.0, 5, 7]})).jacobian
    assert_jacobian(adtool.record(model, {"x": [1.0, 2, 3]}), expected, {"x": [4, 5, 7]})


def inner_model(y, z):
    return {"u": y[0] * y[1] * np.sin(z), "v": y * z**3}


MODES = {
    "primal": lambda tape, at, x: adtool.primal(tape, at).outputs,
    "reverse": lambda tape, at, x: adtool.reverse(tape, at, {"u": x[0], "v[1]": 2}).gradient,
    "forward": lambda tape, at, x: adtool.forward(tape, at, {"y": x[:2], "z": 1}).tangents,
    "jacobian": lambda tape, at, x: {"": adtool.jacobian(tape, at).jacobian},
    "hessian": lambda tape, at, x: {"": adtool.hessian(tape, at, {"u": x[1]}).hessian},
    "product": lambda tape, at, x: adtool.hessian(tape, at, {"u": 1}, {"z": x[2]}).product,
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("is_inner", [False, True])
def test_a_replay_on_active_values_is_recorded(mode, is_inner):
    earlier = adtool.record(inner_model, {"y": [1.0, 1], "z": 1.0})

    def model(x):
        if is_inner:
            tape = adtool.record(lambda y, z: inner_model(y * x[0], z), {"y": x[1:], "z": 2.0})
            return flat(MODES[mode](tape, None, x))
        return flat(MODES[mode](earlier, {"y[1]": x[0], "z": x[1] * x[2]}, x))

    x, steps = np.array([0.4, 1.3, 0.9]), 1e-6 * np.eye(3)
    found = adtool.jacobian(adtool.record(model, {"x": 2 * x}), {"x": x})
    np.testing.assert_allclose(found.outputs["y"], model(x), 1e-13, 1e-15)
    differences = [(model(x + step) - model(x - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(found.jacobian, np.transpose(differences), 1e-6, 1e-8)


def test_the_guards_of_an_inner_function_stay():
    slope = grad(lambda y: y**3 if y > 1 else y)
    tape = adtool.record(lambda x: slope(x), {"x": 2.0})
    assert_jacobian(tape, 18, {"x": 3})
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(tape, {"x": 0.5})


def test_a_recorder_within_a_recording():
    def model(x, finish):
        with adtool.Recorder() as inner:
            y = inner.register_input("y", x)
            inner.register_output("z", x * y**3)
        return finish(inner)

    def by_tape(inner):
        return adtool.reverse(inner.tape()).gradient["y"]

    assert_jacobian(adtool.record(model, {"x": 2.0}, {"finish": by_tape}), 36)
    for lossy in (
        lambda inner: inner.evaluate(),
        lambda inner: pickle.dumps(inner.tape()),
        lambda inner: adtool.save(inner.tape(), "never.tape"),
        lambda inner: adtool.objective(inner.tape()).jac([1, 2]),
        lambda inner: adtool.preaccumulate(inner.tape()),
        lambda inner: adtool.reverse(adtool.convert(inner.tape(), strategy="jacobian")),
        lambda inner: adtool.reverse(inner.tape(), points={"y": [1, 2]}),
    ):
        with pytest.raises(adtool.DerivativeLostError, match="test_nesting"):
            adtool.record(model, {"x": 2.0}, {"finish": lossy})


def test_values_that_leak_from_an_inner_function():
    def cached(x):
        kept = []
        grad(lambda y: kept.append(x * y) or y)(1.0)
        return kept[0] * x

    def half_filled(x):
        work = np.zeros(2)

        def fill(y, k):
            work[k] = x * y
            return work.sum()

        return grad(fill)(1.0, 0) + grad(fill)(1.0, 1)

    with pytest.raises(adtool.RecordingError, match="another recording"):
        adtool.record(cached, {"x": 2.0})
    with pytest.raises(adtool.RecordingError, match="earlier call of an inner function"):
        adtool.record(half_filled, {"x": 2.0})


def test_doubts_of_an_inner_function():
    with pytest.warns(adtool.AdtoolWarning, match="goes another way"):
        grad(lambda x: grad(lambda y: x * y if y else 0.0)(0.0))(1.0)
    with pytest.warns(adtool.AdtoolWarning, match="on a kink"):
        grad(grad(lambda x: abs(x) ** 2))(0.0)
    tape = adtool.record(lambda x: grad(lambda y: x.value * y)(x), {"x": 2.0})
    with pytest.warns(adtool.AdtoolWarning, match="detached"):
        adtool.primal(tape, {"x": 3})


def test_a_third_derivative_through_a_solver_is_refused():
    def root(a):
        return optimize.brentq(lambda x: x**3 - a, 0, 9)

    assert grad(grad(root))(8.0) == pytest.approx(-2 / 9 * 8 ** (-5 / 3))
    with pytest.raises(adtool.LowLevelFunctionError, match="third derivative"):
        grad(grad(grad(root)))(8.0)


def test_a_tape_as_the_data_of_a_low_level_function(tmp_path):
    twice = adtool.low_level_function(
        "test.twice",
        lambda x, tape: 2 * adtool.primal(tape, {"x": x}).outputs["y"],
        lambda x, y, dx: 2 * adtool.forward(x[1], {"x": x[0]}, {"x": dx[0]}).tangents["y"],
        lambda x, y, w: (2 * w[0] * adtool.reverse(x[1], {"x": x[0]}).gradient["x"], None),
    )
    inner = adtool.record(lambda x: x**3, {"x": 1.0})
    adtool.save(adtool.record(lambda x: twice(x, inner), {"x": 2.0}), tmp_path / "t.tape")
    assert_jacobian(adtool.load(tmp_path / "t.tape"), 54, {"x": 3})


def test_a_particle_whose_force_is_a_gradient():
    by_hand = grad(nested.particle_miss)(0.1)
    assert grad(nested.particle_miss)(0.1, grad) == pytest.approx(by_hand, 1e-10)


@pytest.mark.slow
def test_scipy_may_be_imported_by_the_model_and_a_fresh_process_replays(tmp_path):
    record = """import adtool
def model(u):
    from scipy.integrate import solve_ivp
    import scipy
    end = solve_ivp(lambda t, y: 5 * (u - y), (0, 10), [u], rtol=1e-9).y[0, -1]
    return scipy.optimize.newton(lambda x: x * x - end, 2.0)
adtool.record(model, {"u": 4.0}, output="t.tape")"""
    replay = "import adtool; print(adtool.reverse(adtool.load('t.tape'), {'u': 9}).gradient['u'])"
    for code in (record, replay):
        done = subprocess.run(
            [sys.executable, "-W", "error", "-c", code],
            capture_output=True,
            cwd=tmp_path,
            check=True,
        )
    assert float(done.stdout) == pytest.approx(1 / 6, 1e-6)
