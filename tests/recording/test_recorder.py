import math

import numpy as np
import pytest

import adtool
from adtool.recording import region_log
from tests.support import assert_jacobian, every_kind

both_strategies = pytest.mark.parametrize("strategy", ["primal", "jacobian"])


@every_kind
def test_work_done_while_stopped_is_passive(kind):
    recorder = adtool.Recorder(**kind)
    x = recorder.register_input("x", 3.0)
    recorder.start()
    a = x * x
    recorder.stop()
    b = a * x
    late = recorder.register_input("late", [1.0, 2.0])
    stopped_array = late * 2
    recorder.start()
    recorder.register_output("y", a + b * x + math.sin(late[0]) * stopped_array[1])
    recorder.stop()
    assert (x.identifier, a.identifier, b.identifier) == (1, 2, 0)
    assert_jacobian(recorder.tape(), [6 + 27, 4 * math.cos(1), 0])


@both_strategies
def test_seeds_in_any_order_and_again(strategy):
    with adtool.Recorder(strategy=strategy) as recorder:
        x, k = recorder.register_input("x", [2.0, 3.0]), recorder.register_input("k", 5.0)
        y = k * x[0] * x[1]
        recorder.register_output("first", y)
        recorder.register_output("second", y)
    recorder.set_adjoint(y, 1)
    recorder.evaluate()
    assert (
        recorder.get_adjoint("k"),
        recorder.get_adjoint(x).tolist(),
        recorder.get_adjoint(y),
    ) == (6, [15, 10], 0)
    recorder.clear_adjoints()
    recorder.set_adjoint("first", 2)
    recorder.set_adjoint("second", 1)
    recorder.evaluate()
    assert recorder.get_adjoint(k.identifier) == 18
    recorder.set_tangent(x, [1, 1])
    recorder.evaluate_forward()
    assert recorder.get_tangent("first") == 25


def test_primal_evaluation_moves_all_sweeps():
    with adtool.Recorder() as recorder:
        x = recorder.register_input("x", 2.0)
        y = x**3 if x > 0 else x
    recorder.set_value(x, 3)
    recorder.evaluate_primal()
    recorder.set_adjoint(y, 1)
    recorder.evaluate()
    assert (recorder.get_value(y), recorder.get_adjoint(x)) == (27, 27)
    with pytest.raises(adtool.PointError, match="Only an input"):
        recorder.set_value(y, 1)
    recorder.set_value("x", -1)
    with pytest.raises(adtool.BranchChangedError):
        recorder.evaluate_primal()


@both_strategies
def test_positions(strategy, tmp_path):
    with adtool.Recorder(strategy=strategy) as recorder:
        x = recorder.register_input("x", 2.0)
        a = x * x
        middle = recorder.position()
        b = a * a
        end = recorder.position()
        with adtool.region("dropped"):
            c = b * 10
        recorder.set_adjoint(b, 1)
        recorder.evaluate(end, middle)
        assert (recorder.get_adjoint(a), recorder.get_adjoint(x)) == (8, 0)
        recorder.evaluate(None, middle)
        assert recorder.get_adjoint(x) == 32
        recorder.set_tangent(a, 1)
        recorder.evaluate_forward(middle)
        assert recorder.get_tangent(c) == 80

        recorder.reset(middle)
        with adtool.region("kept"):
            t = a + x
            recorder.register_output("y", t * 3)
        adtool.save(recorder.tape(), tmp_path / "t.tape")
        assert_jacobian(adtool.load(tmp_path / "t.tape"), 15)
        with pytest.raises(adtool.OptionError, match="reset may have removed"):
            recorder.evaluate(middle, end)
        with pytest.raises(adtool.RecordingError, match="reset has removed"):
            recorder.register_output("stale", b * 2)


def test_positions_hold_while_regions_collapse(monkeypatch):
    monkeypatch.setattr(region_log, "SETTLING_ENTRIES", 2)
    with adtool.Recorder(strategy="jacobian") as recorder:
        x = recorder.register_input("x", 1.0)
        marks = []
        for k in range(30):
            if k % 10 == 0:
                marks.append((recorder.position(), x))
            with adtool.region("step"):
                x = x + x
                x = x * 1.5
    recorder.set_adjoint(x, 1)
    recorder.evaluate(marks[1][0])
    assert recorder.get_adjoint(marks[1][1]) == 3**20


def test_a_reset_starts_afresh():
    recorder = adtool.Recorder()
    with recorder:
        old = recorder.register_input("x", 2.0) * 2
        recorder.reset()
        x = recorder.register_input("x", old)
        recorder.register_output("y", x * x)
    assert_jacobian(recorder.tape(), 8)
    with pytest.raises(adtool.RecordingError, match="before its reset"):
        recorder.get_adjoint(old)


@every_kind
def test_sweeps_over_the_callers_vector(kind):
    tape = adtool.record(lambda x: np.sin(x).prod() * 2, {"x": [1.0, 2.0]}, **kind)
    x, y = tape.inputs["x"].identifiers, tape.outputs["y"].identifiers
    expected = 2 * np.cos([1, 2]) * np.sin([2, 1])
    vector = np.zeros(tape.identifier_count + 1)
    vector[y] = 1
    adtool.sweep_reverse(tape, vector)
    np.testing.assert_allclose(vector[x], expected)
    adtool.sweep_forward(tape, vector)
    assert vector[y] == pytest.approx(expected @ expected)
    for wrong in (vector[:-1], vector.astype("f4"), list(vector), np.zeros(2 * len(vector))[::2]):
        with pytest.raises(adtool.OptionError, match=r"numpy\.zeros"):
            adtool.sweep_reverse(tape, wrong)
