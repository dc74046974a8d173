"""Under a tiny budget, all must be as on the whole tape, which other tests hold to mpmath."""

import tracemalloc
from math import comb

import numpy as np
import pytest

import adtool
from adtool.tape.budget import budget_of
from adtool.tape.stretches import Stretches, reversal
from benchmarks.workloads import burgers
from sample_tapes import lorenz
from tests.programs import compile_program, program_text, random_point
from tests.support import every_kind, flat, seeds

TINY = 1
SOLVE = "    a, b = solve(array([[3 + m.sin(a), m.cos(c)], [m.sin(d), 4.0]]), array([b, f]))\n"


def program(seed):
    """With guards, regions, and low-level functions at its start and near its end."""
    text = program_text(seed, ['with region("r{1}"):'])
    text = text.replace("0.5, a * d\n", f"0.5, a * d\n{SOLVE}").replace(
        "    return [", f"{SOLVE}    return ["
    )
    return compile_program(text, solve=np.linalg.solve, array=np.array, region=adtool.region)


def outcome(work):
    try:
        return work()
    except adtool.BranchChangedError as error:
        return str(error)


@every_kind
@pytest.mark.parametrize("seed", seeds(5, quick=2))
def test_random_programs_agree_to_the_bit(seed, kind, tmp_path):
    x, rng = random_point(seed), np.random.default_rng(seed)
    whole = adtool.record(program(seed), {"x": x}, **kind, output=tmp_path / "t.tape")
    cut = adtool.load(tmp_path / "t.tape", memory=TINY)
    assert whole.has_calls
    assert len(Stretches(cut)) > 3
    weights, direction = {"y": rng.normal(size=7)}, {"x": rng.normal(size=4)}
    works = [
        lambda tape, at: adtool.reverse(tape, at, weights).gradient,
        lambda tape, at: adtool.reverse(tape, at, weights).outputs,
        lambda tape, at: adtool.forward(tape, at, direction).tangents,
        lambda tape, at: {"J": adtool.jacobian(tape, at).jacobian},
    ]
    points = [None]
    if kind["strategy"] == "primal":
        points += [{"x": x + 0.01}, {"x": -x}]
        works += [
            lambda tape, at: adtool.primal(tape, at).outputs,
            lambda tape, at: adtool.hessian(tape, at, weights, direction).product,
        ]
    for at in points:
        for work in works:
            found, expected = (outcome(lambda: flat(work(t, at)).tolist()) for t in (cut, whole))  # noqa: B023
            assert found == expected


@every_kind
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_rewrites_and_counts_agree(seed, kind):
    whole = adtool.record(program(seed), {"x": random_point(seed)}, **kind)
    cut, jacobian = whole.within(TINY), adtool.jacobian(whole).jacobian
    assert adtool.stats(cut) == adtool.stats(whole)
    assert (
        adtool.preacc(cut, suggest=True).suggestions
        == adtool.preacc(whole, suggest=True).suggestions
    )
    rewrites = [
        lambda tape: adtool.convert(tape, strategy="jacobian", identifiers="reuse"),
        lambda tape: adtool.convert(tape, identifiers="linear", prune=True),
        lambda tape: adtool.preaccumulate(tape, functions="helper"),
        lambda tape: adtool.preaccumulate(tape, marked=True) if len(tape.regions) else tape,
    ]
    for rewrite in rewrites:
        found, expected = rewrite(cut).within("1GB"), rewrite(whole)
        assert adtool.diff(found, expected, tolerance=1e-13).same
        assert found.identifier_count == expected.identifier_count
        assert found.regions.begin.tolist() == expected.regions.begin.tolist()
        assert (
            found.head_counts @ found.heads.new_calls
            == expected.head_counts @ expected.heads.new_calls
        )
    eliminated = adtool.preacc(cut)
    assert eliminated.after.bytes < eliminated.before.bytes
    np.testing.assert_allclose(adtool.jacobian(eliminated.tape).jacobian, jacobian, 1e-12, 1e-15)


def test_a_sparse_jacobian_and_a_batch():
    def chain(x):
        for _ in range(4):
            x = x[1:] * np.sin(x[:-1])
        return x

    whole, points = (
        adtool.record(chain, {"x": np.linspace(1, 2, 30)}),
        {"x": np.ones((3, 30)).cumsum(0)},
    )
    cut, at = whole.within(4000), {"x": 1.5}
    sparse = adtool.jacobian(cut, at, sparse=True).jacobian
    assert sparse.nnz == 26 * 5
    np.testing.assert_allclose(sparse.toarray(), adtool.jacobian(whole, at).jacobian, 1e-13)
    found, expected = (
        adtool.reverse(t, seed={"y": 1}, points=points).gradient["x"] for t in (cut, whole)
    )
    np.testing.assert_allclose(found, expected, 1e-13)


@pytest.mark.parametrize("memory", [1, 3000, 20_000])
def test_no_more_is_computed_again_than_griewanks_bound(memory):
    stretches = Stretches(
        adtool.record(lorenz.lorenz, lorenz.point(), {"steps": 150}, memory=memory)
    )
    runs, first = [], stretches.first_state(np.zeros(6))

    def run(stretch, imported):
        runs.append(stretch.begin)
        return np.zeros(len(stretch.exports))

    visited = [stretch.begin for stretch, _ in reversal(stretches, stretches.at, first, run)]
    assert visited == [border.begin for border in reversed(stretches.borders)]
    count, largest = len(visited), 8 * max(border.alive for border in stretches.borders)
    checkpoints = max(memory // 2 // largest, count.bit_length())
    sweeps = next(r for r in range(1, count) if comb(checkpoints + r, r) >= count)
    assert count - 1 <= len(runs) <= sweeps * count - comb(checkpoints + sweeps, sweeps - 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "record {model} --strategy jacobian -o new.tape",
        "record {model} --identifiers reuse -o new.tape",
        "reverse b.tape --at u[100]=2",
        "hessian b.tape --times u=1",
        "check b.tape",
        "convert b.tape --strategy jacobian --prune -o new.tape",
        "preacc b.tape -o new.tape",
    ],
)
def test_a_command_keeps_to_its_budget(run, line):
    np.savez("p.npz", **burgers.point(20))
    model = f"{burgers.__file__}:burgers_numpy --at p.npz --const steps=300"
    run(f"record {model} -o b.tape")
    assert adtool.load("b.tape").replay_bytes > 25e6
    tracemalloc.start()
    run(f"{line.format(model=model)} --memory 4MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Beyond the budget are whole chunks. Recording a Jacobian tape also has its twin.
    assert peak < (30e6 if "record {model} --strategy" in line else 20e6)


@pytest.mark.parametrize(
    ("text", "size"),
    [("500MB", 5e8), ("2 GiB", 2 << 30), ("1.5g", 1.5e9), ("4096", 4096), (1e6, 1e6)],
)
def test_sizes(text, size):
    assert budget_of(text).bytes == size


@pytest.mark.parametrize("text", ["much", "-1MB", "0", "", "1..5GB", "nan", True])
def test_what_is_no_size(text):
    with pytest.raises(adtool.OptionError, match="500MB"):
        budget_of(text)
