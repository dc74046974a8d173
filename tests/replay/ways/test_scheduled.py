"""A sorted tape gives what the plain replay gives."""

import dataclasses
import math

import numpy as np
import pytest

import adtool
from adtool.replay import workspace
from adtool.replay.ways import scheduled
from benchmarks.workloads import burgers
from sample_tapes import lorenz
from tests.programs import compile_program, program_text, random_point
from tests.support import every_kind, flat


@pytest.fixture(autouse=True)
def _without_compiling(monkeypatch):
    monkeypatch.setenv("ADTOOL_COMPILE", "never")


def warmed(tape):
    for _ in range(5):
        adtool.reverse(tape, seed={"y": 1})
    with scheduled.HISTORIES.borrow(tape) as borrowed:
        return borrowed.scheduled is not None


def results(tape, at):
    gradient = adtool.reverse(tape, at, dict.fromkeys(tape.outputs, 1.0))
    tangents = adtool.forward(tape, at, dict.fromkeys(tape.inputs, 1.0)).tangents
    return np.concatenate([flat(gradient.outputs), flat(gradient.gradient), flat(tangents)])


@every_kind
def test_burgers(kind):
    point = burgers.point(60)
    tape = adtool.record(burgers.burgers_numpy, point, {"steps": 30}, **kind)
    at = {"u": point["u"] * 1.1} if kind["strategy"] == "primal" else None
    expected = results(dataclasses.replace(tape), at)
    assert warmed(tape)
    np.testing.assert_allclose(results(tape, at), expected, 1e-12)


@every_kind
@pytest.mark.parametrize("seed", range(6))
def test_random_programs_side_by_side(seed, kind, monkeypatch):
    monkeypatch.setattr(scheduled, "FEWEST_ENTRIES", 1)
    monkeypatch.setattr(scheduled, "MOST_SCATTERED", 9)
    model, x = (
        compile_program(program_text(seed)),
        random_point(seed) + np.linspace(0, 1e-3, 300)[:, None],
    )
    tape = adtool.record(
        lambda x: [[*model(row), math.fsum(row)] for row in zip(*x, strict=True)],
        {"x": x.T},
        **kind,
    )
    at = {"x": x.T * (1 + 1e-9)} if kind["strategy"] == "primal" else None
    expected = results(dataclasses.replace(tape), at)
    assert warmed(tape)
    np.testing.assert_allclose(results(tape, at), expected, 1e-11, 1e-14)


def test_guards_and_the_zero_rule_on_a_sorted_tape():
    def f(x):
        root = np.sqrt(x[x < 5])
        return np.where(x > 0, root, 0.0)

    tape = adtool.record(f, {"x": np.full(30_000, 4.0)})
    assert warmed(tape)
    assert adtool.reverse(tape, {"x[0]": -1}, {"y": 1}).gradient["x"][:2].tolist() == [0, 0.25]
    with pytest.raises(adtool.BranchChangedError, match="x < 5"):
        adtool.reverse(tape, {"x[7]": 6}, {"y": 1})
    assert adtool.primal(tape).outputs["y"][7] == 2


def test_a_narrow_tape_is_not_sorted():
    assert not warmed(adtool.record(lorenz.lorenz, lorenz.point(), {"steps": 5000}))


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
def test_a_long_tape_computes_its_partials_again(identifiers, monkeypatch):
    tape = adtool.record(lorenz.lorenz, lorenz.point(), {"steps": 25_000}, identifiers=identifiers)
    expected = results(dataclasses.replace(tape), {"rho": 13})
    monkeypatch.setattr(workspace, "MAX_KEPT_PARTIALS", 0)
    np.testing.assert_array_equal(results(tape, {"rho": 13}), expected)
