"""Smooth functions at points where their code is not: ties, shortcuts, early exits, far tails."""

import dataclasses
import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import adtool
from adtool.recording import twin
from benchmarks.workloads import burgers, euler
from tests.support import assert_jacobian, every_kind, line_of


def shortcut(x):
    return 0.0 if x == 0 else x * math.log(3)


def newton(x):
    root = 2.0
    while abs(root * root - x) > 1e-8:
        root = root - (root * root - x) / (2 * root)
    return x * root


def warm_start(x):
    root = 2.0000001
    while abs(root * root - x) > 1e-6 * x:
        root = root - (root * root - x) / (2 * root)
    return x * root


def bisection(x):
    low, high = 0.0, x
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (low, middle) if middle**3 > x else (middle, high)
    return low


def masked(x):
    return np.where(x == 0, 0.0, x * math.log(3))


def masked_by_size(x):
    return np.where(abs(x) > 0, x * math.log(3), 0.0)


def close_enough(x):
    return 0.0 if math.isclose(x, 1) else math.log(x)


def clamped(x):
    return min(max(x, 0.4), 6.0)


def ranked(x):
    return np.sort(np.array([x, 1.0, 2.0]))[0]


def after_a_solve(x):
    root = np.linalg.solve([[x + 1, 0], [0, 1]], [x, 1])[0]
    return root if np.all(np.array([root, x]) >= 0) else -root


def in_a_library(x):
    return stats.genpareto.logpdf(1.0, x)


FRAGILE = [
    (shortcut, 0.0, "x == 0"),
    (masked_by_size, 0.0, "np.where"),
    (close_enough, 1.0, "isclose"),
    (clamped, 0.4, "max(x"),
    (ranked, 1.0, "np.sort"),
    (newton, 4.0, "while"),
    (warm_start, 4.0, "while"),
    (bisection, 5.0, "middle**3"),
    (masked, 0.0, "where"),
    (after_a_solve, 0.0, "np.all"),
    (in_a_library, 0.0, "logpdf"),
]


def warned(call, model, text):
    with pytest.warns(adtool.AdtoolWarning, match="may not be the model's") as caught:
        result = call()
    assert str(caught[0].message).partition(" ")[0].endswith(f"points.py:{line_of(model, text)}")
    assert caught[0].filename == __file__
    return result, [str(warning.message) for warning in caught]


@every_kind
@pytest.mark.parametrize(("model", "x", "text"), FRAGILE)
def test_the_warning_stays_with_the_tape(model, x, text, kind, tmp_path):
    tape = adtool.record(model, {"x": x}, **kind)
    streamed = adtool.record(model, {"x": x}, output=tmp_path / "t.tape", **kind)
    rewritten = adtool.preaccumulate(tape), adtool.convert(tape, strategy="jacobian", prune=True)
    for each in (tape, streamed, *rewritten):
        result, messages = warned(lambda each=each: adtool.reverse(each), model, text)
        assert result.warnings == messages
    assert "fragile" in {finding.kind for finding in adtool.check(tape).findings}


@pytest.mark.parametrize(
    "derive",
    [
        lambda tape, at: adtool.forward(tape, at),
        lambda tape, at: adtool.reverse(tape, at, seeds={"y": [1, 2]}),
        lambda tape, at: adtool.jacobian(tape, at, sparse=True),
        lambda tape, at: adtool.hessian(tape, at),
        lambda tape, at: adtool.show(tape, adjoints=True, at=at),
        lambda tape, at: adtool.sweep_reverse(tape, np.zeros(tape.identifier_count + 1), at),
        lambda tape, at: adtool.objective(tape).jac([1.0]),
        lambda tape, at: adtool.objective(tape).hess([1.0]),
    ],
)
@pytest.mark.parametrize("recorded_at", [1.0, 2.0])
def test_every_function_that_gives_derivatives_warns(derive, recorded_at):
    def f(x):
        return x * x if x >= 1 else x

    tape = adtool.record(f, {"x": recorded_at})
    warned(lambda: derive(tape, {"x": 1.0}), f, "x >= 1")
    assert adtool.primal(tape, {"x": 1.0}).warnings == []


@pytest.mark.parametrize("strategy", ["primal", "jacobian"])
def test_a_recorder_warns(strategy):
    with adtool.Recorder(strategy=strategy) as recorder:
        recorder.register_output("y", shortcut(recorder.register_input("x", 0.0)))
    warned(recorder.evaluate, shortcut, "x == 0")


def test_a_tape_without_a_probe_gets_one():
    tape = dataclasses.replace(adtool.record(newton, {"x": 4.0}), notes=())
    for each in (tape, adtool.convert(tape, strategy="jacobian")):
        warned(lambda each=each: adtool.reverse(each), newton, "while")


def test_a_long_jacobian_tape_says_what_was_not_probed(monkeypatch):
    monkeypatch.setattr(twin, "LONGEST_WITHOUT_GUARDS", 1000)
    tape = adtool.record(
        lambda x: shortcut((x * 2).sum()), {"x": np.zeros(140_000)}, strategy="jacobian"
    )
    assert any("too long" in finding.message for finding in adtool.check(tape).findings)


def test_the_command_warns_and_succeeds(run):
    Path("m.py").write_text("def f(x):\n    return x if abs(x - 4) < 1e-10 or x > 5 else -x\n")
    run("record m.py:f --at x=4.00000000001 -o m.tape")
    for flags in ("", "--at x=4.00000000002"):
        assert "Warning: m.py:2" in run(f"reverse m.tape {flags}")
        [warning] = run(f"jacobian m.tape {flags} --json")["warnings"]
        assert warning.startswith("m.py:2")


@pytest.mark.parametrize("size", [3, 30_000])
def test_warm_loops_and_batches_catch_an_edge(size):
    def f(x):
        largest = x[x == x.max()].sum()  # a tie that holds all around
        return largest + x[x >= 1].sum()

    x = np.linspace(2, 3, size)
    tape = adtool.record(f, {"x": x})
    for k in range(30):
        assert adtool.reverse(tape, {"x[0]": 1.5 + k / 100}).warnings == []
    warned(lambda: adtool.reverse(tape, {"x[0]": 1}), f, "x >= 1")
    result, _ = warned(lambda: adtool.reverse(tape, points={"x[0]": [1.5, 1, 0.5, 1]}), f, "x >= 1")
    assert "of points 1, 3," in result.warnings[0]
    assert [failure.point for failure in result.failures] == [2]


def test_healthy_models_are_quiet():
    for model, point, constants in (
        (newton, {"x": 5.0}, {}),
        (warm_start, {"x": 4.1}, {}),
        (lambda x: x if x > 1 else -x, {"x": 1 + 1e-7}, {}),
        (lambda x: 1 + x / 2 if abs(x) < 1e-6 else math.expm1(x) / x, {"x": 0.0}, {}),
        (burgers.burgers_numpy, burgers.point(10), {"steps": 3}),
        (euler.residual, euler.point(6), {}),
        (lambda x: np.sqrt(np.maximum(x, 0)) + abs(x - x.max()), {"x": [-1.0, 2.0]}, {}),
    ):
        tape = adtool.record(model, point, constants)
        assert adtool.hessian(tape, seed={"y": 1}).warnings == []
    for path in (Path(__file__).parents[2] / "sample_tapes").glob("*.tape"):
        assert adtool.jacobian(adtool.load(path)).warnings == []


@pytest.mark.parametrize(
    "model",
    [
        lambda x: np.linalg.norm(x) ** 2,
        lambda x: (np.maximum(x, 0) + np.log1p(np.exp(-abs(x)))).sum(),
        lambda x: np.where(x > 0, x * x, 0).sum(),
    ],
)
def test_a_hessian_through_a_kink_warns(model):
    tape = adtool.record(model, {"x": [0.0, 0.0]})
    assert "on a kink" in warned(lambda: adtool.hessian(tape), model, "lambda")[0].warnings[0]
    assert adtool.reverse(tape).warnings == adtool.hessian(tape, {"x": [1, -2]}).warnings == []


def test_check_notes_curvature_that_lies_in_kinks():
    def price(spot, volatility):
        paths = spot * np.exp(volatility * np.random.default_rng(0).normal(size=50))
        return np.maximum(paths - 95, 0).mean()

    findings = adtool.check(adtool.record(price, {"spot": 100, "volatility": 0.2})).findings
    [note] = [finding for finding in findings if finding.kind == "zero-hessian"]
    assert ("in spot is 0" in note.message, note.line) == (True, line_of(price, "maximum"))


def test_check_against_sees_an_early_exit():
    result = adtool.check(adtool.record(newton, {"x": 4.0}), against=newton)
    assert not result
    assert adtool.check(adtool.record(newton, {"x": 5.0}), against=newton)


@every_kind
@pytest.mark.parametrize("size", [2, 3, 7, 253, 254, 600, 70_000])
@pytest.mark.parametrize("extreme", [np.max, np.min, np.nanmax])
def test_ties_share_equally(extreme, size, kind):
    rng = np.random.default_rng(size)
    points = [rng.integers(0, 3, size).astype(float), np.ones(size), rng.normal(size=size)]
    tape = adtool.record(lambda x: extreme(x), {"x": points[0]}, **kind)
    for x in points * 2 if kind["strategy"] == "primal" else points[:1]:
        result, ties = (
            adtool.reverse(tape, {"x": x} if x is not points[0] else None),
            x == extreme(x),
        )
        assert result.outputs["y"] == extreme(x)
        np.testing.assert_allclose(result.gradient["x"], ties / ties.sum(), 1e-12)


def test_ties_share_equally_in_every_way_of_running():
    x = np.random.default_rng(0).integers(0, 3, (6000, 5)).astype(float)
    ties = x == np.maximum(x.max(1, keepdims=True), 1)
    expected = ties / (ties.sum(1) + (x.max(1) <= 1))[:, None]
    tape = adtool.record(lambda x: x.max(1, initial=1.0).sum(), {"x": x + 0.5})
    for _ in range(4):
        np.testing.assert_allclose(adtool.reverse(tape, {"x": x}).gradient["x"], expected)
    np.testing.assert_allclose(
        adtool.reverse(tape, points={"x": [x] * 9}).gradient["x"][8], expected
    )


@pytest.mark.parametrize("x", [[0, 0, 0], [2, 1, 2], [1e9, 1e9 + 1, 1e9], [0, -40, -np.inf]])
def test_logsumexp_and_its_relatives(x):
    p = special.softmax(x)
    curvature = np.diag(p) - np.outer(p, p)
    tapes = [
        adtool.record(f, {"x": [0.0, 1.0, 3.0]})
        for f in (
            lambda x: special.logsumexp(x),
            lambda x: special.softmax(x),
            lambda x: special.log_softmax(x),
        )
    ]
    assert [adtool.stats(tape).guards for tape in tapes] == [0, 0, 0]
    assert adtool.primal(tapes[0], {"x": x}).outputs["y"] == pytest.approx(
        special.logsumexp(x), 1e-14, 0
    )
    for tape, expected in zip(tapes, (p, curvature, np.eye(3) - p), strict=True):
        assert_jacobian(tape, expected, {"x": x}, 1e-12, 1e-16)
    np.testing.assert_allclose(adtool.hessian(tapes[0], {"x": x}).hessian, curvature, 1e-12, 1e-16)


@pytest.mark.parametrize(
    ("model", "reference", "x"),
    [
        (lambda x: np.log(special.ndtr(x)), lambda x: mp.log(mp.ncdf(x)), -27.0),
        (lambda x: np.log(special.ndtr(x)), lambda x: mp.log(mp.ncdf(x)), -36.0),
        (lambda x: np.log(np.exp(x * x)), lambda x: x * x, 25.0),
        (lambda x: np.exp(-x) ** 0.01, lambda x: mp.exp(-x / 100), 600.0),
        (lambda x: 1e-170 / np.exp(-x), lambda x: mp.exp(x) * 1e-170, 390.0),
        (lambda x: np.log(special.ndtr((np.inf - x) / x)), lambda x: mp.mpf(0), 1.0),
        (lambda x: np.arctan(np.inf * x) + special.erf(np.inf * x), lambda x: mp.mpf(0), 1.0),
    ],
)
def test_second_derivatives_in_far_tails(model, reference, x):
    hessian = adtool.hessian(adtool.record(model, {"x": x})).hessian
    np.testing.assert_allclose(hessian, [[float(mp.diff(reference, x, 2))]], 1e-8)


def test_pythons_max_and_min_replay():
    def f(x):
        return sum(max(v - 1, 0) ** 2 for v in x) * min(x[0], 4.0, 5) + max(iter(x), default=0)

    tape = adtool.record(f, {"x": [0.5, 0.2]})
    assert adtool.stats(tape).guards <= 4  # on the size of what were whole numbers when recorded
    for x in ([3.5, 0.0], [0.0, 2.5], [7.0, 1.5]):
        assert adtool.primal(tape, {"x": x}).outputs["y"] == f(x)


@pytest.mark.parametrize("extreme", [max, min])
def test_pythons_max_and_min_keep_the_first_of_a_tie(extreme):
    tape = adtool.record(lambda x: extreme(x), {"x": [1, 1, 1]})
    with pytest.warns(adtool.AdtoolWarning, match="extreme"):
        assert_jacobian(tape, [1, 0, 0])


def test_a_tie_that_lasts_or_does_not_matter_is_no_cause_for_a_warning():
    tape = adtool.record(lambda x: max(x[0], x[0] * 1) + np.median(x), {"x": [1, 1, 2, 3, 3]})
    assert_jacobian(tape, [1, 0, 1, 0, 0])


def test_a_whole_number_from_max_is_guarded_where_its_type_matters():
    def f(x):
        return np.apply_along_axis(lambda row: max(0, row[0]), 1, x[:, None])

    tape = adtool.record(f, {"x": [-1.0, 4.5]})
    assert tape.outputs["y"].values.tolist() == [0, 4]
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(tape, {"x": [0.5, 4.5]})


@pytest.mark.parametrize("size", [*range(1, 12), 33, 1024, 1025])
def test_order_statistics_replay(size):
    def f(x):
        return np.sort(x) @ weights + np.median(x) + np.quantile(x, 0.3)

    rng = np.random.default_rng(size)
    weights = rng.normal(size=size)
    tape = adtool.record(f, {"x": rng.normal(size=size)})
    assert adtool.stats(tape).guards == 0
    x, direction = rng.normal(size=(2, size))
    slope = (f(x + 1e-8 * direction) - f(x - 1e-8 * direction)) / 2e-8
    for each, at in ((tape, {"x": x}), (adtool.record(f, {"x": x}, strategy="jacobian"), None)):
        assert adtool.reverse(each, at).gradient["x"] @ direction == pytest.approx(slope, 1e-4)
        assert adtool.forward(each, at, {"x": direction}).tangents["y"] == pytest.approx(
            slope, 1e-4
        )
    x[0] = np.nan
    assert np.isnan(
        adtool.primal(adtool.record(lambda x: np.median(x), {"x": direction}), {"x": x}).outputs[
            "y"
        ]
    )


@pytest.mark.parametrize("strategy", ["primal", "jacobian"])
@pytest.mark.parametrize("knots", [3, 32, 33, 200])
def test_interp_replays_with_the_mean_slope_on_a_knot(knots, strategy):
    def f(x, xp, fp):
        return np.interp(x, xp, fp)

    xp = np.linspace(0, 1, knots) * np.linspace(0.5, 1, knots)
    point = {"x": np.array([-1, 0, xp[1], 0.61, 1, 2]), "xp": xp, "fp": np.sin(3 * xp)}
    at = point if strategy == "primal" else None
    tape = adtool.record(f, point | ({"x": np.full(6, 0.3)} if at else {}), strategy=strategy)
    for name, values in point.items():
        step = 1e-8 * np.random.default_rng(0).normal(size=len(values))
        up, down = (f(**point | {name: values + sign * step}) for sign in (1, -1))
        tangents = adtool.forward(tape, at, {name: step}).tangents["y"]
        np.testing.assert_allclose(tangents, (up - down) / 2, 1e-5, 1e-15)
        gradient = adtool.reverse(tape, at, {"y": 1}).gradient[name]
        assert gradient @ step == pytest.approx(tangents.sum(), 1e-9, 1e-20)


@pytest.mark.parametrize("lead", [5.0, 15.0, 30.0, 120.0, 800.0])
def test_log_softmax_of_a_confident_row(lead):
    x = np.array([0.0, -lead, -lead - 1])
    tape = adtool.record(lambda x: special.log_softmax(x), {"x": x})
    assert_jacobian(tape, np.eye(3) - special.softmax(x))
