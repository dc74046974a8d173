import numpy as np
import pytest

import adtool
from sample_tapes import lorenz
from tests.support import every_kind


def model(A, k):
    return {"trace": k * (A[0][0] + A[1][1]), "row": [k * A[0][0], A[0][1]]}


POINT = {"A": [[1, 2], [3, 4]], "k": 10}


@pytest.mark.parametrize(
    ("at", "trace"),
    [
        ({"k": 2}, 10),
        ({"A": 3}, 60),
        ({"A[1,1]": 0}, 10),
        ({"A[1][-1]": 0}, 10),
        ({"A": 1, "A[0]": [5, 6]}, 60),
    ],
)
def test_points_overlay_the_recorded_one(at, trace):
    assert adtool.primal(adtool.record(model, POINT), at).outputs["trace"] == trace


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"K": 1}, "no input 'K'. Did you mean 'k'"),
        ({"A": [1, 2]}, "2 x 2 array, but was given a vector of 2"),
        ({"A": [1.0]}, "2 x 2 array"),
        ({"A[2,0]": 1}, r"no A\[2,0\]"),
        ({"k[0]": 1}, "k is one number"),
        ({"k": None}, "real number"),
        ([1, 2], "by name"),
    ],
)
def test_wrong_points(at, message):
    with pytest.raises(adtool.PointError, match=message):
        adtool.primal(adtool.record(model, POINT), at)


def test_seeds():
    tape = adtool.record(model, POINT)
    gradient = adtool.reverse(tape, seed={"trace": 1, "row[1]": 7}).gradient
    assert (gradient["A"].tolist(), gradient["k"]) == ([[10, 7], [0, 10]], 5)
    with pytest.raises(adtool.PointError, match="--seed 'trace=1'"):
        adtool.reverse(tape)
    with pytest.raises(adtool.PointError, match=r"--seed 'A\[0,0\]=1'"):
        adtool.forward(tape)


def test_a_jacobian_tape_is_tied_to_its_point():
    tape = adtool.record(lambda x: x * x, {"x": 1}, strategy="jacobian")
    for replay in (lambda: adtool.primal(tape), lambda: adtool.reverse(tape, {"x": 2})):
        with pytest.raises(adtool.StrategyError, match="--strategy primal"):
            replay()


@every_kind
def test_a_tape_of_many_chunks_against_the_complex_step(kind):
    point, steps = lorenz.point(), {"steps": 25_000}
    tape = adtool.record(lorenz.lorenz, point, steps, **kind)
    assert len(tape.chunks) > 2
    at = {"rho": 13.0} if kind["strategy"] == "primal" else {}
    moved = point | at
    slope = lorenz.lorenz(**moved | steps | {"rho": moved["rho"] + 1e-30j}).imag * 1e30
    found = (
        adtool.reverse(tape, at).gradient["rho"],
        adtool.forward(tape, at, {"rho": 1}).tangents["y"],
    )
    np.testing.assert_allclose(found, slope, 1e-10)
