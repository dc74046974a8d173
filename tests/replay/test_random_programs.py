import numpy as np
import pytest

import adtool
from tests.programs import compile_program, program_text, random_point, reference
from tests.support import KINDS, assert_jacobian, by_rows


@pytest.mark.parametrize("seed", range(40))
def test_all_kinds_agree_with_mpmath_before_and_after_the_file(seed, tmp_path):
    text, x = program_text(seed), random_point(seed)
    values, jacobian = reference(text, x)
    for strategy, identifiers in KINDS:
        tape = adtool.record(
            compile_program(text), {"x": x}, strategy=strategy, identifiers=identifiers
        )
        adtool.save(tape, tmp_path / "f.tape")
        for version in (tape, adtool.load(tmp_path / "f.tape")):
            assert_jacobian(version, jacobian, rtol=1e-10, atol=1e-13)
            outputs = adtool.forward(version, seed={}).outputs
            np.testing.assert_allclose(outputs["y"], values, 1e-11, 1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
def test_a_replay_equals_a_fresh_recording_or_fails(identifiers):
    outcomes = []
    for seed in range(60):
        function, x = compile_program(program_text(seed)), random_point(seed)
        tape = adtool.record(function, {"x": x}, identifiers=identifiers)
        at = {"x": x + 0.5 * random_point(seed + 1000)}
        fresh = adtool.record(function, at)
        try:
            outputs = adtool.primal(tape, at).outputs["y"]
        except adtool.BranchChangedError:
            outcomes.append("flipped")
            continue
        outcomes.append("held")
        np.testing.assert_array_equal(outputs, fresh.outputs["y"].values)
        np.testing.assert_array_equal(by_rows(tape, at), by_rows(fresh))
    assert outcomes.count("held") > 20
    assert "flipped" in outcomes
