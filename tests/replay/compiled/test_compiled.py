"""Compiled loops give what the plain replay gives, which other tests hold to mpmath."""

import dataclasses
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import adtool
from adtool.replay.compiled import compiler, planning
from adtool.replay.compiled.earning import account_of
from adtool.replay.compiled.library import Variant
from adtool.replay.ways import WAYS
from benchmarks.workloads import burgers
from sample_tapes import lorenz
from tests.replay.compiled.models import MODELS
from tests.support import flat, slow

pytestmark = pytest.mark.filterwarnings("ignore::adtool.AdtoolWarning")


@pytest.fixture
def both(monkeypatch):
    """What some work gives on the plain ways, and with those shut."""

    def both(work, tape):
        monkeypatch.setenv("ADTOOL_COMPILE", "never")
        expected = work(dataclasses.replace(tape))
        with monkeypatch.context() as patch:
            patch.setenv("ADTOOL_COMPILE", "always")
            patch.setattr("adtool.replay.ways.WAYS", WAYS[:1])
            return work(tape), expected

    return both


def seeds_for(variables):
    rng = np.random.default_rng(1)
    return {name: rng.normal(size=variable.shape) for name, variable in variables.items()}


def derivatives(tape, at):
    weights, direction = seeds_for(tape.outputs), seeds_for(tape.inputs)
    parts = [
        adtool.reverse(tape, at, weights).gradient,
        adtool.forward(tape, at, direction).tangents,
    ]
    if tape.strategy == "primal" and not tape.is_long:
        second = adtool.hessian(tape, at, weights, direction)
        parts += [second.product, second.gradient]
    many = {name: np.stack([seed, 2 * seed]) for name, seed in weights.items()}
    return np.concatenate(list(map(flat, [*parts, adtool.reverse(tape, at, seeds=many).gradient])))


def assert_agree(both, tape, x):
    for at in [None, {"x": x * (1 + 1e-7)}][: 1 + (tape.strategy == "primal")]:
        np.testing.assert_allclose(*both(lambda t: derivatives(t, at), tape), 1e-10, 1e-12)  # noqa: B023
        if tape.strategy == "primal":
            np.testing.assert_array_equal(*both(lambda t: flat(adtool.primal(t, at).outputs), tape))  # noqa: B023


@pytest.mark.parametrize("name", ["matrices", *slow(*(n for n in MODELS if n != "matrices"))])
@pytest.mark.parametrize("fewest_trips", [0, *slow(10**6)], ids=["compiled", "interpreted"])
def test_every_mode_agrees(name, fewest_trips, both, monkeypatch):
    monkeypatch.setattr(planning, "WORTH_COMPILING", fewest_trips)
    model, x = MODELS[name]
    assert_agree(
        both, adtool.record(model, {"x": x}, identifiers="reuse" if fewest_trips else "linear"), x
    )


@pytest.mark.parametrize("name", [*slow("loops", "matrices"), "calls"])
@pytest.mark.parametrize("strategy", ["primal", "jacobian"])
def test_jacobian_tapes_and_long_ones_agree(name, strategy, both, monkeypatch):
    monkeypatch.setattr("adtool.replay.compiled.replays.PLANS_PER_BUDGET", 10**6)
    model, x = MODELS[name]
    tape = adtool.record(model, {"x": x}, strategy=strategy)
    assert_agree(both, long := tape.within(tape.replay_bytes // 2), x)
    monkeypatch.setenv("ADTOOL_COMPILE", "always")
    assert len(account_of(long).program.legs) > 1
    if strategy == "jacobian":
        assert_agree(both, tape, x)


def outcome(work):
    try:
        result = work()
    except adtool.AdtoolError as error:
        return str(error)
    return str(flat(result.gradient).round(9).tolist()), result.warnings


def test_guards_edges_and_the_zero_rule(monkeypatch):
    def model(x):
        root = np.sqrt(x[x < 5])
        shortcut = np.where(x == 3, 9.0, x * x)
        solution = np.linalg.solve(np.diag(x[:2] - 1), x[2:4])
        return np.sum(np.where(x > 0, root, 0.0) + shortcut) + solution[0]

    tape = adtool.record(model, {"x": np.full(400, 4.0)})
    points = [{"x[9]": 3.9 + k / 100} for k in range(5)]  # the first are probed in any case
    points += [{"x[7]": value} for value in (6, 5, np.nan, -1, 3, 3.5)] + [{"x[0]": 1}]
    found = {}
    for switch in ("never", "always"):
        monkeypatch.setenv("ADTOOL_COMPILE", switch)
        own = dataclasses.replace(tape)
        found[switch] = [outcome(lambda: adtool.reverse(own, at)) for at in points]  # noqa: B023
    assert found["always"] == found["never"]
    flipped, _, _, zero_rule, shortcut, healthy, singular = found["always"][5:]
    assert "x < 5" in flipped
    assert "nan" not in zero_rule[0]
    assert (len(shortcut[1]), healthy[1]) == (1, [])
    assert "Singular" in singular
    assert account_of(own).program.library.has(Variant("reverse", is_careful=True))


def test_a_compiled_hessian_warns_of_a_kink(both):
    tape = adtool.record(lambda x: np.sum(np.sqrt(x * x + x**4) ** 2), {"x": np.ones(200)})
    for at, count in (({"x[3]": 0}, 1), ({"x[3]": 2}, 0)):
        found, expected = both(lambda t: adtool.hessian(t, at, times={"x": 1}).warnings, tape)  # noqa: B023
        assert (found, len(found)) == (expected, count)


def chain(steps=30_000):
    return adtool.record(lorenz.lorenz, lorenz.point(), {"steps": steps})


@pytest.fixture
def builds(monkeypatch, tmp_path):
    """The sources that reach the compiler, with an empty cache."""
    sources, run = [], subprocess.run
    monkeypatch.setenv("ADTOOL_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("ADTOOL_COMPILE", raising=False)
    monkeypatch.setattr(
        subprocess, "run", lambda *a, **k: sources.append(k["input"]) or run(*a, **k)
    )
    return sources


def gradients(tape, count):
    return [adtool.reverse(tape, {"rho": 13}).gradient["rho"] for _ in range(count)]


def test_compiling_is_earned_and_cached(builds, tmp_path):
    tape = chain()
    plain = gradients(tape, 2)
    gradients(chain(100), 20)
    assert builds == []
    np.testing.assert_allclose(gradients(tape, 10), plain[0], 1e-12)
    gradients(chain(40_000), 10)
    assert len(builds) == 2
    libraries = list((tmp_path / "cache").iterdir())
    assert {stat.S_IMODE(path.stat().st_mode) for path in [tmp_path / "cache", *libraries]} == {
        0o700
    }
    for path in libraries:
        data = path.read_bytes()
        path.unlink()
        path.write_bytes(data[:1000])
    np.testing.assert_allclose(gradients(chain(), 12), plain[0], 1e-12)
    assert len(builds) == 4


@pytest.mark.parametrize(
    "setting", [("ADTOOL_COMPILE", "never"), ("CC", "no-such-compiler"), ("CC", "false")]
)
def test_without_compiling_all_is_as_before(builds, monkeypatch, setting):
    monkeypatch.setenv(*setting)
    assert len(set(map(float, gradients(chain(), 12)))) == 1
    assert len(builds) == (setting[1] == "false")


def test_a_cache_that_others_can_write_is_not_used(builds, tmp_path):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache").chmod(0o777)
    assert compiler.library_of("int answer(void) { return 42; }").answer() == 42
    assert list((tmp_path / "cache").iterdir()) == []


def test_no_text_of_a_tape_reaches_the_compiler(builds, monkeypatch):
    def telltale(telltale_input):
        return {"telltale_output": np.sum(telltale_input * 12345.5)}  # telltale

    monkeypatch.setenv("ADTOOL_COMPILE", "always")
    adtool.reverse(adtool.record(telltale, {"telltale_input": np.ones(200)}))
    assert len(builds) == 2
    assert not any(b"telltale" in source or b"12345" in source for source in builds)


def test_threads_share_a_compiled_tape(monkeypatch):
    tape = adtool.record(burgers.burgers_numpy, burgers.point(20), {"steps": 20})

    def work(k):
        return adtool.reverse(tape, {"u": 1 + k / 50}).gradient["v"]

    monkeypatch.setenv("ADTOOL_COMPILE", "never")
    expected = list(map(work, range(24)))
    monkeypatch.setenv("ADTOOL_COMPILE", "always")
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_allclose(list(pool.map(work, range(24))), expected, 1e-11)


def test_a_point_that_changes_in_place_is_seen(monkeypatch):
    monkeypatch.setenv("ADTOOL_COMPILE", "always")
    problem, x = (
        adtool.objective(adtool.record(lambda x: np.sum(x**3), {"x": np.ones(200)})),
        np.ones(200),
    )
    for scale in (2, 3):
        x[:] = scale
        assert problem.hessp(x, x)[0] == 6 * scale**2
        assert problem.jac(x + 1)[0] == 3 * (scale + 1) ** 2
        assert problem.hessp(x, x)[0] == 6 * scale**2


def test_loops_are_found_and_their_memory_is_used_again():
    tape = adtool.record(burgers.burgers, burgers.point(30), {"steps": 40})
    plan = planning.plan_of(tape, tape.flat_outputs.identifiers, planning.Shapes(tape))
    assert len(plan.steps) < 50
    assert {len(k.body.shapes) for k in plan.kernels if k.order == "parallel"} == {6}
    assert plan.adjoint_count < 10 * 30 * 30
    assert plan.value_count < tape.statements / 2
