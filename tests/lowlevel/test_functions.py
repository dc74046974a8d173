import dataclasses
from pathlib import Path

import numpy as np
import pytest

import adtool
from adtool.lowlevel import function
from adtool.recording import region_log
from tests.support import assert_jacobian, by_rows, every_kind, line_of

RNG = np.random.default_rng(0)


def scaled_cube(name="test.cube", **changes):
    rules = {
        "primal": lambda x, k, power: (k * x**power, adtool.passive(float(k > 0))),
        "forward": lambda x, y, dx, power: (
            power * x[1] * x[0] ** (power - 1) * dx[0] + x[0] ** power * dx[1],
            None,
        ),
        "reverse": lambda x, y, w, power: (
            power * x[1] * x[0] ** (power - 1) * w[0],
            np.sum(x[0] ** power * w[0]),
        ),
    }
    return adtool.low_level_function(name, **rules | changes)


CUBE = scaled_cube()


def chain(x, k, cube=CUBE):
    with adtool.region("all"):
        A = np.outer(x, np.sin(x)) + 2 * np.eye(len(x))
        np.linalg.det(A)
        A = A @ A
        A[0, 0] = 7.0
        y, sign = cube(np.linalg.solve(A, A[1] * x) + np.linalg.solve(A, A)[0], k, power=3)
        y = y * y
    return sign * y + cube(np.ones(len(x)), 2.0, power=3)[0]


def complex_step(x, k):
    def plain(z):
        A = np.outer(z[:-1], np.sin(z[:-1])) + 2 * np.eye(len(x))
        A = A @ A
        A[0, 0] = 7.0
        return (z[-1] * (np.linalg.solve(A, A[1] * z[:-1]) + np.eye(len(x))[0]) ** 3) ** 2

    return np.array([plain(np.append(x, k) + 1e-30j * e).imag * 1e30 for e in np.eye(len(x) + 1)]).T


@every_kind
def test_through_the_file_and_every_rewrite(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(region_log, "SETTLING_ENTRIES", 1)
    x = np.linspace(0.2, 0.9, 5)
    tape = adtool.record(chain, {"x": x, "k": 1.5}, **kind)
    assert [call.function for call in tape.calls] == [
        "det",
        "matmul",
        "solve",
        "solve",
        "test.cube",
    ]
    for rewritten in (
        tape,
        adtool.preaccumulate(tape),
        adtool.preaccumulate(tape, marked=True),
        adtool.preaccumulate(tape, functions="chain"),
        adtool.convert(tape, identifiers="linear", prune=True),
        adtool.convert(tape, identifiers="reuse", prune=True),
        adtool.convert(tape, strategy="jacobian", identifiers="reuse"),
    ):
        adtool.save(rewritten, tmp_path / "t.tape")
        loaded = adtool.load(tmp_path / "t.tape")
        assert_jacobian(loaded, complex_step(x, 1.5), rtol=1e-9, atol=1e-13)
        if loaded.strategy == "primal":
            assert_jacobian(loaded, complex_step(x + 0.1, 2), {"x": x + 0.1, "k": 2}, 1e-9, 1e-13)
            with pytest.raises(adtool.BranchChangedError, match="passive output"):
                adtool.primal(loaded, {"k": -1})
    assert len(adtool.convert(tape, prune=True).calls) == 4


@every_kind
def test_a_large_product_is_small(kind, tmp_path):
    A, B, W = RNG.normal(size=(3, 100, 100))

    def product(A, B):
        return A @ B

    adtool.save(adtool.record(product, {"A": A, "B": B}, **kind), tmp_path / "t.tape")
    tape = adtool.load(tmp_path / "t.tape")
    stats = adtool.stats(tape, by="line")
    assert stats.strategies.jacobian.reuse.bytes == 5 + 8 + 3 * 16 + 100**2 * (12 + 12 + 4)
    assert (stats.sites[0].line, stats.sites[0].primal_bytes) == (
        line_of(product, "@"),
        61 + 120_000,
    )
    assert stats.low_level_functions[0].out_of_line_bytes > 0
    gradient = adtool.reverse(tape, seed={"y": W}).gradient
    np.testing.assert_allclose([gradient["A"], gradient["B"]], [W @ B.T, A.T @ W], 1e-12, 1e-13)
    half = adtool.record(product, {"A": A}, {"B": B}, **kind)
    assert adtool.stats(half).strategies.jacobian.reuse.bytes == 61 + 100**2 * (4 + 8 + 4)


@every_kind
def test_results_that_span_chunks(kind):
    u, v = RNG.normal(size=(300, 2)), RNG.normal(size=(2, 300))
    tape = adtool.record(lambda u, v: np.trace((u @ v) ** 2), {"u": u, "v": v}, **kind)
    for version in (
        tape,
        adtool.convert(tape, prune=True, identifiers="reuse"),
        adtool.preaccumulate(tape),
    ):
        np.testing.assert_allclose(
            adtool.reverse(version).gradient["u"], 2 * np.diag(u @ v)[:, None] * v.T
        )


def test_a_matrix_is_its_shape_values_and_identifiers():
    [call] = adtool.record(np.linalg.det, {"a": [[1, 2], [3, 4]]}, strategy="jacobian").calls
    parts = [
        np.array([2, 2], "<i8"),
        np.array([1, 2, 3, 4], "<f8"),
        np.array([1, 2, 3, 4, 5], "<u4"),
    ]
    assert call.payload.tobytes() == b"".join(part.tobytes() for part in parts)


def test_a_singular_determinant_has_a_gradient():
    assert_jacobian(adtool.record(np.linalg.det, {"a": [[1, 2], [2, 4]]}), [4, -2, -2, 1])


def test_an_unused_infinity_does_not_poison_a_product():
    B = np.ones((6, 6))
    B[:, 0] = np.inf
    tape = adtool.record(lambda A: (A @ B)[:, 1].sum(), {"A": np.ones((6, 6))})
    assert tape.calls
    assert by_rows(tape).tolist() == [[1] * 36]


def test_a_singular_matrix_on_replay_names_function_and_line():
    def f(A):
        return np.linalg.solve(A, np.ones(2)).sum()

    with pytest.raises(
        adtool.LowLevelFunctionError, match=rf"py:{line_of(f, 'solve')} .*'solve'.*Singular"
    ):
        adtool.reverse(adtool.record(f, {"A": np.eye(2)}), {"A": 1})


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda *_, power: 1 / 0, "ZeroDivisionError"),
        (lambda *_, power: (np.ones(3), 1.0), r"shape \(3,\) in place of \(2,\)"),
        (lambda *_, power: 1.0, "1 values in place of 2"),
        (lambda x, *_, power: x[0].fill(0), "read-only"),
    ],
)
@pytest.mark.parametrize("mode", ["forward", "reverse"])
def test_a_faulty_rule_names_function_and_line(mode, rule, message):
    faulty = scaled_cube("test.faulty", **{mode: rule})

    def f(k):
        return faulty(np.ones(2) * k, k, power=3)[0].sum()

    with pytest.raises(
        adtool.LowLevelFunctionError,
        match=rf"py:{line_of(f, 'faulty(')} .*{mode} rule.*'test.faulty'.*{message}",
    ):
        getattr(adtool, mode)(adtool.record(f, {"k": 1}))


@dataclasses.dataclass
class Point:
    x: float
    y: float


class PointTraits(adtool.StoreTraits):
    name = "test.point"

    def layout(self, value):
        return ()

    def size(self, layout):
        return 2

    def elements(self, value):
        return [value.x, value.y]

    def build(self, layout, elements):
        return Point(*elements)


class Miscounting(PointTraits):
    def count_size(self, data, actions):
        return super().count_size(data, actions) - 1


TURN = adtool.low_level_function(
    "test.turn",
    lambda p: Point(-p.y, p.x),
    lambda x, y, dx: Point(-dx[0].y, dx[0].x),
    lambda x, y, w: Point(w[0].y, -w[0].x),
    keeps=lambda p: ([False], [False]),
)


@every_kind
def test_a_type_of_ones_own(kind):
    adtool.register_traits(Point, PointTraits())
    tape = adtool.record(lambda a: TURN(TURN(Point(a, 2.0))), {"a": 3}, **kind)
    assert_jacobian(tape, [-1, 0])
    assert TURN(Point(1.0, 2.0)) == Point(-2, 1)
    assert [call.sizes["jacobian"] for call in tape.calls] == [16, 16]


def test_writing_more_than_was_counted_is_an_error():
    adtool.register_traits(Point, Miscounting())
    with pytest.raises(adtool.LowLevelFunctionError, match="more than count_size counted"):
        adtool.record(lambda a: TURN(Point(a, a)), {"a": 3})


PLUGIN = """
import adtool, numpy as np
softplus = adtool.low_level_function(
    "lab.softplus",
    lambda x: np.logaddexp(0, x),
    lambda x, y, dx: dx[0] / (1 + np.exp(-x[0])),
    lambda x, y, w: w[0] / (1 + np.exp(-x[0])),
)
def f(x): return softplus(x)
"""


def test_plugins(run, monkeypatch, tmp_path):
    Path("lab_rules.py").write_text(PLUGIN)
    run("record lab_rules.py:f --at x=0 -o f.tape")
    del function.REGISTRY["lab.softplus"]
    assert "lab.softplus" in run("stats f.tape --by line")
    assert "'lab.softplus', which is not loaded" in run("reverse f.tape", 1)
    assert run("reverse f.tape --plugin lab_rules.py --json")["gradient"] == {"x": 0.5}

    del function.REGISTRY["lab.softplus"]
    Path("lab-1.dist-info").mkdir()
    Path("lab-1.dist-info/METADATA").write_text("Name: lab\nVersion: 1\n")
    Path("lab-1.dist-info/entry_points.txt").write_text("[adtool.plugins]\nlab = lab_rules\n")
    monkeypatch.syspath_prepend(tmp_path)
    function.load_installed_plugins.cache_clear()
    assert run("forward f.tape --json")["tangents"] == {"y": 0.5}
