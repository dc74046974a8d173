"""A recording does what the plain run does, where drawn programs do not reach."""

import math
import statistics
import subprocess
import sys

import numpy as np
import pytest

import adtool
from adtool.recording.arrays.ufuncs import rule_for
from adtool.recording.registry import COMPOSITES
from tests.support import assert_jacobian, by_rows

X = np.array([1.0, -2.0, 3.0, 4.5])
DATA = np.array([[1.0, 2.0], [3.0, 4.0]])
GRID = np.array([0.0, 1.0])
LAYERS = (np.tanh, {"like": np.zeros_like})


def model_of(body):
    names = {"__name__": "case", "DATA": DATA, "GRID": GRID, "LAYERS": LAYERS, "np": np}
    exec("import pickle, scipy.sparse; from scipy import special, stats", names)
    exec(f"def f(x):\n s = x.item(0)\n {body}\n return [y]", names)
    return names["f"]


# Each computes y from the vector x, and from s, its first element as a Python float.
CASES = [
    "y = x[np.pad(x[1:] > 0, (1, 0))].sum()",
    "m, v = np.broadcast_arrays(np.array([True, False, True, True]), x); y = v[m].sum()",
    "y = x[np.eye(4, dtype=bool) @ (x > 0)].sum() + (x > 0) @ (x > 2) * s + x[abs(x > 2)].sum()",
    "y = ((x[0] > 0) + (x[2] > 0)) * s + ((s > 0) + (s > -1)) * s + ~(s > 0) * s + ~(x[0] > 0) * s",
    "p = np.exp(-GRID); p[s < 0] = 0; flag = x[0] > 0; y = p.sum() * s + GRID[flag].sum()",
    "y = GRID[[s < 0, s > 0]] * s + [2.0, 3.0][s > 0] + GRID[np.where(x > 0, 1, 0)] @ x",
    "a = np.where(x > 0, 1, 0); a[0] = 2.7; y = a * x",
    "y = np.apply_along_axis(lambda r: max(0, r[1]), 1, x.reshape(2, 2))",
    "y = (round(s * 10) * 6364136223846793005 + 1) % 1000 + (round(s) << 3) + pow(round(s), 5, 7)",
    "m = np.vstack([DATA.T, x.reshape(2, 2).T]); old = m.ravel(); m *= 2; y = old.sum()",
    "m = np.hstack([x.reshape(2, 2).T, DATA.T]); flat = m.ravel(); flat *= 10; y = m.sum()",
    "b = np.zeros(4); np.copyto(src=x, dst=b); y = b[1] * 3",
    "b = np.zeros(2); np.choose([0, 1], [x[:2], x[2:]], b); y = b.sum()",
    "b = np.cumsum(x.reshape(2, 2).T, 0); flat = b.reshape(-1); flat *= 10; y = b.sum()",
    "y = x.copy()[2:].base.sum() + sum(v * v for _, v in np.ndenumerate(x))",
    "y = x.sum()[()] * x.prod()[..., None][0] + x[0][x[0] > 0].sum()",
    "y = round(0 * x[0] + 2.675, 2) + 2 * round(0 * s + 2.675, 2) + np.arctan2(round(s - 1.2), -s)",
    "y = s * isinstance(x[0], np.floating) + 2 * s * isinstance(s, np.floating)",
    "y = s * hasattr(s, 'shape') + 2 * s * hasattr(x[0], 'shape') + s * np.iterable(x[0])",
    "y = special.xlogy(0.0, x[1]) + special.betaln(s * 1e15, 0.5) + special.expit([s, 1.0])",
    "y = np.polymul([0.0, 1.0], x)[0] + np.median(x.reshape(2, 2), axis=(0, 1))",
    "y = stats.genpareto.logpdf(np.array([1.0, 2.0]), s / 10).sum()",
    "y = 2 * s if LAYERS[0] is np.tanh and LAYERS[1]['like'] is np.zeros_like else 3 * s",
    "y = np.exp(DATA[0] * [s, 1])",
    "y = stats.genextreme.ppf(GRID / 3 + 0.3, s / 10)",
    # With nothing active in it, a buffer is an ndarray to all code.
    "rows = np.arange(8.0).reshape(4, 2); np.random.RandomState(0).shuffle(rows); y = x @ rows",
    "b = np.zeros(4); np.random.default_rng(0).random(out=b); b[0] = s; y = b @ x",
    "b = np.ones((4, 2)).cumsum(0); np.random.default_rng(0).shuffle(b, axis=0); y = x @ b",
    "b = np.ones(2); b.resize(4, refcheck=False); b[3] = s; y = b @ x",
    "y = np.asarray(np.ones((2, 2)) * np.matrix(DATA)) * s",
    "y = (np.ones(2) @ scipy.sparse.csr_array(DATA)).sum() * s",
    "b = np.zeros(2); b.view(complex)[0] = 1 + 2j; y = abs(np.append(b, 1j)).sum() * s",
    "y = pickle.loads(pickle.dumps(np.ones(2))) * s + np.ma.masked_less(np.arange(2.0), 1).sum()",
    "b = np.zeros((2, 2)); row, column = b[0], b.T[1]; fill = row.fill; b[1, 1] = s; fill(x[2]); "
    "y = column * row",
    "m, t = np.meshgrid(np.arange(2), np.linspace(0, 1, 3)); y = (GRID[m] * t).sum() * s",
]


@pytest.mark.parametrize("body", CASES, ids=lambda body: body[:40])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore:Bitwise inversion")
def test_values_and_slopes_are_the_plain_runs(body):
    def plain(x):
        return np.ravel(model(x.copy())).astype(float)

    model = model_of(body)
    tape = adtool.record(model, {"x": X})
    np.testing.assert_array_equal(tape.outputs["y"].values.ravel(), plain(X))
    slopes = np.transpose([(plain(X + h) - plain(X - h)) / 2e-6 for h in 1e-6 * np.eye(4)])
    assert_jacobian(tape, slopes, rtol=1e-6, atol=1e-7)
    nearby = X * (1 + 1e-3)
    np.testing.assert_allclose(
        adtool.primal(tape, {"x": nearby}).outputs["y"].ravel(), plain(nearby)
    )


def test_inputs_keep_their_kind_and_their_memory_order():
    def f(x):
        flat = x.reshape(-1)
        flat *= 2
        return x.sum() + ~(x.sum() > 0)

    for x in (DATA, DATA.T, np.asfortranarray(DATA)):
        assert adtool.record(f, {"x": x}).outputs["y"].values == f(x.copy("K"))
    for x in (2.0, np.float64(2.0)):
        tape = adtool.record(lambda x: x * isinstance(x, np.floating), {"x": x})
        assert_jacobian(tape, isinstance(x, np.floating))


@pytest.mark.filterwarnings("ignore:you are shuffling")
def test_a_shuffle_of_active_rows_is_refused():
    with pytest.raises(adtool.RecordingError, match="permutation"):
        adtool.record(lambda x: np.random.default_rng(3).shuffle(x) or x, {"x": DATA})


def test_floats_are_never_indices():
    for model in (lambda x: GRID[np.floor(x[:1])], lambda x: x[np.floor(x[:1])], lambda x: x[x[0]]):
        with pytest.raises(IndexError):
            adtool.record(model, {"x": X})


def test_a_rule_that_differs_from_numpy_is_an_error(monkeypatch):
    monkeypatch.setitem(COMPOSITES, "positive", lambda x: x * 1.000001)
    rule_for.cache_clear()
    try:
        with pytest.raises(
            adtool.RecordingError, match=r"test_faithfulness.py:\d+ .* NumPy gives 1.0,"
        ):
            adtool.record(lambda x: np.positive(x), {"x": X})
    finally:
        rule_for.cache_clear()


def test_an_error_of_our_own_making_ends_the_recording():
    def f(x):
        try:
            return statistics.harmonic_mean([x, 3 * x])
        except Exception:
            return 0.0

    with pytest.raises(adtool.DerivativeLostError, match="as_integer_ratio"):
        adtool.record(f, {"x": 1.0})


def test_a_recorder_that_never_started_says_so():
    recorder = adtool.Recorder()
    x = recorder.register_input("x", 2.0)
    with pytest.raises(adtool.RecordingError, match="before the recorder had started"):
        recorder.register_output("y", x * x)


@pytest.mark.parametrize("function", [np.tanh, math.exp])
def test_a_function_as_a_constant(function):
    tape = adtool.record(
        lambda x, act: act(x) * (act in (np.tanh, math.exp)), {"x": 0}, {"act": function}
    )
    assert_jacobian(tape, 1)


def test_the_zero_rule_holds_for_each_matrix_of_a_stack():
    def f(x, function):
        stack = np.stack([np.eye(2) * x[0], np.eye(2) * np.sqrt(x[1])])
        return np.where(x > 0, function(stack).reshape(2, -1)[:, 0], 0).sum()

    for function, slope in ((np.linalg.inv, -0.25), (np.linalg.det, 4)):
        tape = adtool.record(f, {"x": [2.0, -1.0]}, {"function": function})
        np.testing.assert_allclose(by_rows(tape), [[slope, 0]])


def test_a_constant_matrix_keeps_its_pattern():
    k = 2 * np.eye(10) - np.eye(10, k=1) - np.eye(10, k=-1)
    for product in (lambda x: k @ x, lambda x: np.einsum("ij,j->i", k, x)):
        matrix = adtool.jacobian(adtool.record(product, {"x": np.ones(10)}), sparse=True).jacobian
        assert (matrix.nnz, matrix.toarray().tolist()) == (28, k.tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    "look_up",
    [
        lambda t, x: np.interp(t, np.linspace(0, 1, len(x)), x),
        lambda t, x: np.interp(t, x, x),
        lambda t, x: x[np.searchsorted(x, t)],
    ],
)
def test_searches_of_an_active_table_take_linear_room(look_up):
    def f(x):
        return sum(look_up(t, x) for t in np.linspace(0.1, 0.9, len(x)).tolist())

    small, large = (adtool.record(f, {"x": np.linspace(0, 1, n)}).entries for n in (40, 400))
    assert large < 11 * small


ABUSES = """
import itertools, sys, numpy as np, adtool

def nested(x):
    items = [x[0]]
    items.append(items)
    return np.array(items)

def chained(x):
    return list(itertools.accumulate([x[0]] * 60_000))[-1].identifier

def swapped(x):
    x._values = np.zeros(1000)
    return x[999] + x.sum()

def unset(x):
    return type(x)((3,)) + x, type(np.zeros(2))((3,))[0] * x

def strided(x):
    return np.lib.stride_tricks.as_strided(x, (3,), (3,)) * 2

def resized(x):
    view = x[1:]
    x.resize(10**6, refcheck=False)
    return view * x[-1]

for model in (nested, chained, swapped, unset, strided, resized):
    try:
        adtool.record(model, {"x": np.ones(4)})
    except Exception:
        pass
"""


def test_python_code_cannot_crash_the_kernels():
    assert subprocess.run([sys.executable, "-c", ABUSES], timeout=60).returncode == 0
