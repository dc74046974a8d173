import contextlib
import tempfile

import numpy as np
import pytest

import adtool
from adtool.tape.encoded.chunks import EncodedChunks
from benchmarks.workloads import burgers
from tests.support import every_kind


def model(u, v, is_marked):
    y = burgers.burgers_numpy(u, v, steps=20) * np.linalg.det(u[:9].reshape(3, 3))
    for _ in range(3 * is_marked):
        with adtool.region("late"):
            y = burgers.burgers_numpy(u * y / 100, v, steps=10)
    return y


@pytest.mark.slow
@every_kind
@pytest.mark.parametrize("is_marked", [False, True])
@pytest.mark.parametrize("to_file", [False, True])
def test_an_encoded_recording_is_the_same_tape(kind, is_marked, to_file, tmp_path):
    call = model, burgers.point(40), {"is_marked": is_marked}
    output = tmp_path / "t.tape" if to_file else None
    encoded = adtool.record(*call, **kind, output=output, memory="4MB")
    kept = adtool.record(*call, **kind)
    assert isinstance(encoded.chunks, EncodedChunks)
    assert adtool.diff(encoded.within("1GB"), kept).same
    assert encoded.identifier_count == kept.identifier_count
    assert encoded.regions.end.tolist() == kept.regions.end.tolist()
    assert [path.name for path in tmp_path.iterdir()] == ["t.tape"] * to_file


def test_a_recorder_goes_back_to_a_position_in_a_long_tape():
    point = burgers.point(40)
    with adtool.Recorder(memory="1MB") as recorder:
        u, v = (recorder.register_input(name, value) for name, value in point.items())
        y = burgers.burgers_numpy(u, v, steps=20)
        position = recorder.position()
        burgers.burgers_numpy(v, u, steps=10)
        recorder.reset(position)
        recorder.register_output("y", y)
    recorder.set_adjoint("y", 1)
    recorder.evaluate()
    expected = adtool.reverse(adtool.record(burgers.burgers_numpy, point, {"steps": 20})).gradient
    np.testing.assert_array_equal(recorder.get_adjoint("u"), expected["u"])
    np.testing.assert_array_equal(adtool.reverse(recorder.tape()).gradient["v"], expected["v"])


def test_a_scratch_file_that_cannot_be_made_ends_the_recording(monkeypatch):
    def forgiving(u, v):
        with contextlib.suppress(Exception):
            burgers.burgers_numpy(u, v)
        return u[0]

    monkeypatch.setattr(tempfile, "tempdir", "/no/such/folder")
    with pytest.raises(adtool.OutputError, match="TMPDIR"):
        adtool.record(forgiving, burgers.point(40), strategy="jacobian", memory="1MB")
