"""What no recorder can see, the plain run shows."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import adtool
from benchmarks.workloads import burgers
from tests.support import every_kind


def is_positive(x):
    return x > 0


def cached(x, cache={}):  # noqa: B006
    return cache.setdefault("square", x * x)


@every_kind
@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x: 2 * x if type(x) is float else 3 * x, "y = 6, and the tape 9"),
        (lambda x: 2 * x if is_positive(x) is True else 3 * x, "y = 6, and the tape 9"),
        (lambda x: x + getattr(x, "value", x) ** 2, "the slope"),
        (lambda x: x * x.value, "raises AttributeError"),
        (lambda x: [x] * (1 + (type(x) is float)), "other names or shapes"),
    ],
)
def test_blind_spots(model, message, kind):
    adtool.record(model, {"x": 3.0}, **kind)
    with pytest.raises(adtool.RecordingError, match=message):
        adtool.record(model, {"x": 3.0}, verify=True, **kind)


def test_a_cache():
    with pytest.raises(adtool.RecordingError, match="has kept"):
        adtool.record(cached, {"x": 3.0}, verify=True)


@every_kind
def test_a_sound_model_passes(kind, tmp_path):
    point, steps = burgers.point(8), {"steps": 3}
    for output in (None, tmp_path / "t.tape"):
        tape = adtool.record(
            burgers.burgers_numpy, point, steps, verify=True, output=output, **kind
        )
        assert tape.outputs["y"].values == burgers.burgers_numpy(**point, **steps)


def test_the_command_writes_nothing_if_it_fails(run):
    Path("m.py").write_text("def f(x):\n    return 2 * x if type(x) is float else 3 * x\n")
    assert "not what the plain run does" in run("record m.py:f --at x=1 --verify -o m.tape", 1)
    assert [path.name for path in Path().iterdir()] == ["m.py"]


def test_check_compares_the_recorded_outputs_with_a_replay():
    tape = adtool.record(
        lambda x: {"sum": x.sum(), "rest": (x / x.sum()).sum() - 1}, {"x": np.arange(1, 30) / 7}
    )
    assert adtool.check(tape).ok
    output = tape.outputs["sum"]
    outputs = {**tape.outputs, "sum": dataclasses.replace(output, values=np.array(36.0))}
    [finding] = [
        f
        for f in adtool.check(dataclasses.replace(tape, outputs=outputs)).findings
        if f.severity == "error"
    ]
    assert (finding.kind, "sum = 36" in finding.message) == ("recorded-outputs", True)
