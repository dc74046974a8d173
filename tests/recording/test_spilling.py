import tracemalloc

import numpy as np
import pytest

import adtool
from benchmarks.workloads import burgers
from tests.support import every_kind


def model(u, v, is_marked):
    y = burgers.burgers_numpy(u, v, steps=20) * np.linalg.det(u[:9].reshape(3, 3))
    for _ in range(3 * is_marked):
        with adtool.region("late"):
            y = burgers.burgers_numpy(u * y / 100, v, steps=10)
    return y


@every_kind
@pytest.mark.parametrize("is_marked", [False, True])
def test_a_streamed_tape_is_the_same_tape(kind, is_marked, tmp_path):
    call = model, burgers.point(40), {"is_marked": is_marked}
    streamed, kept = (
        adtool.record(*call, **kind, output=tmp_path / "t.tape"),
        adtool.record(*call, **kind),
    )
    assert adtool.diff(streamed, kept).same
    assert (streamed.identifiers, streamed.identifier_count) == (
        kept.identifiers,
        kept.identifier_count,
    )
    assert [path.name for path in tmp_path.iterdir()] == ["t.tape"]


def test_chunks_do_not_stay_in_memory(run):
    np.savez("p.npz", **burgers.point(50))
    tracemalloc.start()
    written = run(
        f"record {burgers.__file__}:burgers_numpy --at p.npz --const steps=200 --strategy jacobian"
        " -o b.tape --json"
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert written["statements"] == adtool.load("b.tape").statements
    assert peak < written["file_bytes"] / 5
