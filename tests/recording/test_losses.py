"""Nothing is lost silently."""

import cmath
import copy
import functools
import math
import pickle
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest

import adtool
from tests.support import assert_jacobian, line_of

TABLE = [3.0, 5.0, 7.0, 11.0]


@pytest.mark.parametrize(
    "model",
    [
        lambda x: x if x > 2 else -x,
        lambda x: x if x - 2.5 else -x,
        lambda x: int(x) * x,
        lambda x: TABLE[math.floor(x) + 1] * x,
        lambda x: TABLE[x > 2] * x,
        lambda x: sum(x for _ in range(round(x))),
        lambda x: max(x, 2.0, key=abs),
        lambda x: x if x.is_integer() or math.isclose(x, 2.5) else -x,
        lambda x: {1: 3.0, 2: 4.0}[math.trunc(x)] * x,
        lambda x: x if (x > 2) is True else -x,
        lambda x: x if ~(x > 2) & (x > 0) else -x,
    ],
)
def test_a_changed_branch_names_its_line(model):
    tape = adtool.record(model, {"x": 1.2})
    assert tape.outputs["y"].values == adtool.primal(tape).outputs["y"]
    assert (
        adtool.primal(tape, {"x": 1.3}).outputs["y"]
        == adtool.record(model, {"x": 1.3}).outputs["y"].values
    )
    for replay in (adtool.primal, adtool.forward, adtool.reverse):
        with pytest.raises(adtool.BranchChangedError, match="when recorded and gives") as caught:
            replay(tape, {"x": 2.5})
        assert caught.value.line == model.__code__.co_firstlineno


def test_identity_tests_see_true_bools():
    tape = adtool.record(lambda x: x if (x > 2) is True else -x, {"x": 3.0})
    assert_jacobian(tape, 1)


def test_piecewise_operations_need_no_guard():
    tape = adtool.record(lambda x: abs(x) * math.floor(x) + (x > 0) * x + x % 2, {"x": -1.5})
    assert adtool.stats(tape).guards == 0
    assert_jacobian(tape, 3 + 1 + 1, {"x": 3.5})


def test_a_caught_domain_error_is_a_branch():
    def f(x):
        try:
            return math.sqrt(x)
        except ValueError:
            return 0 * x

    with pytest.raises(adtool.BranchChangedError):
        adtool.reverse(adtool.record(f, {"x": -1.0}), {"x": 4.0})


@pytest.mark.parametrize(
    "lose",
    [functools.partial(struct.pack, "d"), cmath.asin, hash, pickle.dumps, functools.cache(abs)],
)
def test_conversions_name_the_line_and_the_way_out(lose):
    def f(x):
        return lose(x)

    with pytest.raises(
        adtool.DerivativeLostError, match=rf"test_losses.py:{line_of(f, 'lose')} .*x\.value"
    ):
        adtool.record(f, {"x": 1.0})


def test_a_model_cannot_swallow_the_error():
    def f(x):
        try:
            return struct.pack("d", x)
        except Exception:
            return 0.0

    with pytest.raises(adtool.DerivativeLostError):
        adtool.record(f, {"x": 1.0})


def test_a_complex_output_is_refused():
    with pytest.raises(adtool.RecordingError, match="complex"):
        adtool.record(lambda x: x * 1j, {"x": 1.0})


def test_a_detached_value_warns_at_a_new_point_only():
    def f(x):
        return x * x.value

    tape = adtool.record(f, {"x": 3.0})
    assert_jacobian(tape, 3)
    with pytest.warns(adtool.AdtoolWarning, match=f"test_losses.py:{line_of(f, 'value')}"):
        assert adtool.reverse(tape, {"x": 4.0}).gradient["x"] == 3


def test_printing_and_copying_just_work():
    texts = []

    def f(x):
        texts.extend([f"{x:.2f}", str(x * 2), "%.1f %d %s" % (x, x, x), f"{x > 1}", repr(x)])  # noqa: UP031
        return copy.deepcopy([x])[0] if isinstance(x, float) else 0

    tape = adtool.record(f, {"x": 1.5})
    assert texts == ["1.50", "3.0", "1.5 1 1.5", "True", "Real(1.5)"]
    assert_jacobian(tape, 1, {"x": -7.0})


@pytest.mark.parametrize(
    "use", [lambda x, old: x * old, lambda x, old: old * 2, lambda x, old: old]
)
def test_a_real_from_another_recording_raises(use):
    kept = []
    adtool.record(lambda x: kept.append(x * x) or x, {"x": 2.0})
    with pytest.raises(adtool.RecordingError, match="another recording"):
        adtool.record(lambda x: use(x, kept[0]), {"x": 1.0})
    assert float(kept[0] + 1) == 5


def test_a_real_from_another_thread_raises():
    def f(x):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(lambda: x * x).result()

    with pytest.raises(adtool.RecordingError, match="thread"):
        adtool.record(f, {"x": 1.0})


def test_threads_record_independently():
    def f(x, steps):
        for _ in range(steps):
            x = x + math.sin(0 * x) + 1e-5 * x
        return x

    def slope(steps):
        return adtool.reverse(adtool.record(f, {"x": 1.0}, {"steps": steps})).gradient["x"]

    steps = [60_000, 50_000, 10, 40_000]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(slope, steps)) == pytest.approx([1.00001**n for n in steps])


def test_a_model_may_record_another():
    def f(x):
        return x * x * adtool.reverse(adtool.record(lambda u: u**3, {"u": 2.0})).gradient["u"][()]

    assert_jacobian(adtool.record(f, {"x": 1.0}), 24)
