import ctypes
import sys
import types

import numpy as np
import pytest
import scipy.integrate
import scipy.interpolate
import scipy.linalg
import scipy.optimize
import scipy.sparse
import scipy.special
from numpy import array, zeros

import adtool
from adtool.recording import region_log
from benchmarks.workloads import burgers
from tests.support import assert_jacobian, by_rows, counts, every_kind, line_of

X = np.array([0.5, 1.5, 2.5])


def test_burgers_is_one_statement_per_element():
    point, steps = burgers.point(20), {"steps": 10}
    scalar, vector = (
        adtool.record(f, point, steps) for f in (burgers.burgers, burgers.burgers_numpy)
    )
    np.testing.assert_allclose(by_rows(vector), by_rows(scalar), 1e-12)
    for strategy in ("jacobian", "primal"):
        sizes = [adtool.stats(tape).strategies[strategy].reuse.bytes for tape in (vector, scalar)]
        assert sizes[0] <= 1.05 * sizes[1]


def test_statements_of_arrays():
    def loop(x):
        for _ in range(5):
            x = np.sin(x)
        for _ in range(5):
            x = x * 2
        for _ in range(5):
            x += x * x
        return x

    assert counts(lambda x: np.exp(x * x) + 2 * x, x=X) == (3, 9)
    assert counts(loop, x=X) == (45, 30 + 45)
    assert counts(lambda x: x[x * x > 1], x=X) == (0, 0)
    assert counts(lambda x: (x * x)[:, None] * x, x=X) == (3 + 9, 6 + 18)
    assert counts(lambda x: np.append(x, [1, 2]) * 3, x=X) == (3, 3)
    assert counts(lambda x: x @ x, x=X) == (1, 6)


def buffer_and_sum(x):
    z = zeros(2)
    z[0] = 5 * x[0]
    z[1] = 10 * x[1]
    return z.sum()


@every_kind
@pytest.mark.parametrize(
    ("model", "x", "expected"),
    [
        (lambda x: np.where(x > 0, np.sqrt(x), 0.0), -1, 0),
        (lambda x: np.where(x > 0, np.sqrt(x), 0.0), [-1, 4], [0, 0, 0, 0.25]),
        (lambda x: np.prod(x), [2, 0, 3, 4], [0, 24, 0, 0]),
        (lambda x: np.maximum(x, x), [1], 1),
        (lambda x: x[[0, 0]].sum(), [1, 1], [2, 0]),
        (buffer_and_sum, [1, 1], [5, 10]),
        (lambda x: array([x, 2 * x]).T @ np.asarray([x, 1], dtype=float), 3, 8),
    ],
)
def test_edge_cases(model, x, expected, kind):
    assert_jacobian(adtool.record(model, {"x": x}, **kind), expected)


@pytest.mark.parametrize("x", [-1.0, [-1.0]])
def test_where_replays_on_both_sides(x):
    def f(x):
        is_positive = x > 0
        return np.where(is_positive, np.sqrt(x), 0.0) + np.interp(x, [-2, 0, 8], [0, 0, 8])

    result = adtool.reverse(adtool.record(f, {"x": x}), {"x": 4})
    assert (result.outputs["y"], result.gradient["x"]) == (6, 1.25)


@pytest.mark.parametrize(
    "model",
    [
        lambda x: x[x > 1],
        lambda x: x[np.argsort(x)],
        lambda x: x[x.argmax()],
        lambda x: x if (x > 0).all() else -x,
    ],
)
def test_masks_and_orders_leave_guards(model):
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(adtool.record(model, {"x": X}), {"x": [3, -1, 2]})


def test_a_tie_at_the_new_point_goes_numpys_way():
    tape = adtool.record(lambda x: x[np.argmax(x)], {"x": [1, 2]})
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(tape, {"x": [2, 2]})


def test_a_constant_that_changes_later_is_recorded_as_it_was():
    weights = np.ones(3)

    def double_weights():
        weights[:] *= 2
        return 0.0

    assert_jacobian(adtool.record(lambda x: x * weights + double_weights(), {"x": X}), np.eye(3))


def passive_work():
    A, b, out = np.eye(2), np.ones(2), np.empty(2)
    A[0, 1] = 0.5
    np.cumsum([0.25, 0.5], out=out)
    ctypes.cast(b.ctypes.data, ctypes.POINTER(ctypes.c_double))[1] = 3
    return [
        *scipy.linalg.solve(A, b),
        *scipy.linalg.lapack.dgesv(A, b)[2],
        *scipy.sparse.csr_array(A) @ b,
        *np.linalg.eigvals(A).real,
        *np.fft.irfft(np.fft.rfft(b)),
        *scipy.special.j0(b),
        *scipy.interpolate.CubicSpline(np.linspace(0, 1, 2), b)(out),
        *np.random.default_rng(1).normal(b, size=2),
        *scipy.optimize.minimize(lambda z: np.sum((z - b) ** 2), np.zeros(2)).x,
        *scipy.integrate.odeint(lambda z, t: np.array([-z[0], z[1]]), b, [0, 1])[1],
        *memoryview(b),
        float(isinstance(b, np.ndarray)),
    ]


def test_buffers_with_nothing_active_pass_into_compiled_code():
    tape = adtool.record(lambda x: x * np.array(passive_work()), {"x": 1.0})
    assert_jacobian(tape, passive_work())


def test_python_code_in_scipy_is_recorded():
    def f(x):
        return scipy.optimize.rosen(x) + scipy.integrate.simpson(x)

    assert_jacobian(
        adtool.record(f, {"x": X}), scipy.optimize.rosen_der(X) + np.array([1, 4, 1]) / 3
    )


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("np.fft.hfft(x)", "numpy.fft.hfft .*adtool.numerical"),
        ("np.linalg.cond(np.outer(x, x))", "numpy.linalg.cond"),
        ("scipy.special.struve(0, x[0])", "struve"),
        ("scipy.linalg.schur(np.outer(x, x))", "scipy.linalg.schur"),
        ("scipy.special.spherical_jn(1, x)", "scipy's spherical_jn"),
        ("scipy.interpolate.UnivariateSpline(range(3), x, k=1)", "scipy's UnivariateSpline"),
        ("scipy.linalg.blas.ddot(x, x)", "ddot"),
        ("np.pad(x, 1, 'mean')", "numpy.pad"),
        ("np.median(x, overwrite_input=True)", "overwrite_input"),
        ("x.astype(np.float32)", "astype"),
        ("x.tobytes()", "tobytes"),
        ("np.linalg.det(np.diag(x * 1j))", "complex"),
        ("np.add(PLAIN, x, out=PLAIN)", "plain array"),
        ("PLAIN.__setitem__(slice(None), x)", "stored in one"),
        ("PLAIN.__setitem__(0, x[0])", "plain array"),
        ("np.copyto(PLAIN, x)", "plain array"),
        ("x * np.ma.array(PLAIN)", "MaskedArray"),
        ("(z := np.zeros(3), memoryview(z), z.fill(x[0]))", "shares"),
    ],
)
def test_anything_else_fails_loudly(text, named, tmp_path):
    source = f"import numpy as np, scipy\nPLAIN = np.zeros(3)\ndef f(x):\n    return {text}\n"
    (tmp_path / "model.py").write_text(source)
    with pytest.raises(adtool.RecordingError, match=rf"model\.py:4 .*{named}"):
        adtool.record(f"{tmp_path}/model.py:f", {"x": X})


def test_numpy_is_as_it_was_afterwards(tmp_path, monkeypatch):
    (tmp_path / "late_tables.py").write_text("from numpy import ones\nTABLE = ones(3)")
    monkeypatch.syspath_prepend(tmp_path)
    adtool.record(lambda x: x * __import__("late_tables").TABLE, {"x": X})
    late = sys.modules.pop("late_tables")
    assert (type(np), type(late.TABLE)) == (types.ModuleType, np.ndarray)
    assert (late.ones, zeros) == (np.ones, np.zeros)
    assert late.ones is vars(np)["ones"]


def test_a_buffer_serves_a_second_recording_only_if_overwritten():
    kept = []

    def f(x, where):
        kept[:] = kept or [np.zeros(3)]
        kept[0][where] = x[where]
        return kept[0] * 2

    for _ in range(2):
        assert_jacobian(adtool.record(f, {"x": X}, {"where": slice(None)}), 2 * np.eye(3))
    with pytest.raises(adtool.RecordingError, match="another recording"):
        adtool.record(f, {"x": X}, {"where": 0})


def test_a_detached_array_is_noted():
    def f(x):
        return x * x.value

    with pytest.warns(adtool.AdtoolWarning, match=str(line_of(f, "value"))):
        adtool.primal(adtool.record(f, {"x": X}), {"x": 1})


def test_regions_of_arrays_collapse_while_recording(monkeypatch):
    monkeypatch.setattr(region_log, "SETTLING_ENTRIES", 4)

    def f(x):
        states = np.zeros((10, 3))
        for k in range(10):
            with adtool.region("step", inputs=x):
                t = np.sin(x)
                states[k] = x = t * t + x
        return states

    marked = adtool.record(f, {"x": X}, strategy="jacobian")
    assert marked.statements == 30
    assert_jacobian(marked, by_rows(adtool.record(f, {"x": X})))


@pytest.mark.parametrize(
    "model",
    [
        lambda x: np.hypot.reduce(x[:0], initial=x[0]),
        lambda x: np.logical_or.reduce(x, initial=[[1, 0]]),
    ],
)
def test_a_reduction_that_could_replay_otherwise_is_refused(model):
    with pytest.raises(adtool.AdtoolError, match="for `initial`"):
        adtool.record(model, {"x": [1.0, 2.0]})
