"""Tapes that a release wrote. They must open for ever, so they are never recorded again."""

from pathlib import Path

import numpy as np
import pytest

import adtool
from tests.support import assert_jacobian, every_kind, flat

HERE = Path(__file__).parent
RECORDED = np.array([0.5, 2, 2, 1, 0.5, 3, 1.5])
MOVED = np.array([1, -1, 4, 1, 2, 3, 0.25])


def outputs(z):
    x, A, k = z[:2], z[2:6].reshape(2, 2), z[6]
    return np.append(np.linalg.solve(A, 3 * (np.sin(k * x) + 0.5) ** 2) * x, 7)


def complex_step(z):
    return np.array([outputs(z + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(z))]).T


@every_kind
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("memory", [None, 1])
def test_a_released_version(version, kind, memory):
    name = "v{}_{strategy}_{identifiers}.tape".format(version, **kind)
    tape = adtool.load(HERE / name, memory=memory)
    assert (tape.strategy, tape.identifiers) == (kind["strategy"], kind["identifiers"])
    assert {name: x.shape for name, x in tape.inputs.items()} == {"x": (2,), "A": (2, 2), "k": ()}
    np.testing.assert_allclose(flat(adtool.jacobian(tape).outputs), outputs(RECORDED), 1e-14)
    assert_jacobian(tape, complex_step(RECORDED))
    stats = adtool.stats(tape, by="line")
    assert [call.function for call in stats.low_level_functions] == ["solve"]
    assert {site.file for site in stats.sites} == {"tests/compatibility/model.py"}
    if kind["strategy"] == "primal":
        at = {"x": MOVED[:2], "A": MOVED[2:6].reshape(2, 2), "k": MOVED[6]}
        assert_jacobian(tape, complex_step(MOVED), at)
        assert_jacobian(adtool.preaccumulate(tape, marked=True), complex_step(RECORDED))
        with pytest.raises(adtool.BranchChangedError, match=r"model\.py:12 \(`if k > 0:`\)"):
            adtool.primal(tape, {"k": -1})
