import csv
import math
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import adtool
from sample_tapes import lorenz
from tests.programs import compile_program, program_text, random_point
from tests.support import line_of


def model(x, k):
    if k > 0:
        return math.sqrt(x[0]) * x[0] + k * x[1]
    return 0.0


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
@pytest.mark.parametrize("seed", range(8))
def test_a_batch_equals_single_replays_to_the_bit(seed, identifiers):
    x = random_point(seed)
    tape = adtool.record(compile_program(program_text(seed)), {"x": x}, identifiers=identifiers)
    points, weights = x + np.random.default_rng(seed).normal(0, 0.3, (150, 4)), {"y": np.arange(7)}
    batch = adtool.reverse(tape, seed=weights, points=points, threads=2)
    failures = {failure.point: failure for failure in batch.failures}
    for k, point in enumerate(points):
        if k in failures:
            with pytest.raises(adtool.BranchChangedError) as caught:
                adtool.primal(tape, {"x": point})
            assert str(caught.value) == failures[k].message
            assert np.isnan(batch.gradient["x"][k]).all()
        else:
            single = adtool.reverse(tape, {"x": point}, weights)
            np.testing.assert_array_equal(batch.gradient["x"][k], single.gradient["x"])
            np.testing.assert_array_equal(batch.outputs["y"][k], single.outputs["y"])
    np.testing.assert_array_equal(
        adtool.primal(tape, points={"x": points}).outputs["y"], batch.outputs["y"]
    )


def test_forms_of_a_table_and_the_zero_rule():
    tape = adtool.record(model, {"x": [1, 2], "k": 3})
    for points in ({"x[0]": [0, 4]}, [{"x[0]": 0}, {"x": [4, 2]}], [[0, 2, 5], [4, 2, 5]]):
        assert adtool.reverse(tape, {"k": 5}, points=points).gradient["x"].tolist() == [
            [0, 5],
            [3, 5],
        ]
    assert adtool.primal(tape, points=[]).outputs["y"].shape == (0,)
    for points in ({"k": [1, 2], "x": [1]}, {"k": 1}, [[1, 2]], {"x": [[1, 2, 3]]}):
        with pytest.raises(adtool.PointError):
            adtool.primal(tape, points=points)


def test_a_singular_point_does_not_stop_the_others():
    tape = adtool.record(lambda a: np.linalg.inv([[a]])[0, 0], {"a": 1})
    batch = adtool.reverse(tape, points={"a": [2, 0, 4]})
    assert batch.gradient["a"][::2].tolist() == [-1 / 4, -1 / 16]
    assert [(failure.point, failure.kind) for failure in batch.failures] == [
        (1, "low-level-function")
    ]


def test_the_command(run):
    adtool.save(adtool.record(model, {"x": [1, 2], "k": 3}), "m.tape")
    Path("p.csv").write_text("Design study\nK;x[0]\n1,5;4\n-1;4\n2;9\n")
    result = run("reverse m.tape --points p.csv -o g.csv --json", 3)
    assert (result["outputs"], result["gradient"]["k"]) == ({"y": [11, None, 31]}, [2, None, 2])
    assert (result["failures"][0]["point"], result["failures"][0]["line"]) == (
        1,
        line_of(model, "if k"),
    )
    with open("g.csv") as file:
        header, first, second, _ = csv.reader(file)
    assert header[:6] == ["y", "d/dx[0]", "d/dx[1]", "d/dk", "error", "row"]
    assert (first[:5], second[:4]) == (["11.0", "3.0", "1.5", "2.0", ""], [""] * 4)
    assert "No numbers for 1 point" in run("primal m.tape --points p.csv", 3)
    assert "--force" in run("primal m.tape --points p.csv -o p.csv", 1)
    assert run("forward m.tape --seeds p.csv --json")["tangents"] == {"y": [9, 4, 17.5]}


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_gives_the_local_results_also_when_a_worker_is_lost(run):
    from distributed import Client, LocalCluster

    tape = adtool.record(lorenz.lorenz, lorenz.point(), {"steps": 5000})
    points = {"rho": np.linspace(13, 15, 4000)}
    local = adtool.reverse(tape, points=points).gradient
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        lost = []

        def lose_a_worker(done):
            if done > 1000 and not lost:
                lost.append(done)
                os.kill(next(iter(cluster.workers.values())).pid, signal.SIGKILL)

        remote = adtool.reverse(tape, points=points, client=client, progress=lose_a_worker).gradient
        assert lost[0] < 4000
        for name, gradient in local.items():
            np.testing.assert_array_equal(remote[name], gradient)

        halve = adtool.low_level_function(
            "test.halve", lambda x: x / 2, lambda x, y, d: d[0] / 2, lambda x, y, w: w[0] / 2
        )
        adtool.save(adtool.record(lambda x: halve(x) if x > 0 else x, {"x": 1}), "h.tape")
        Path("p.csv").write_text("x\n4\n-1\n6")
        result = run(
            f"primal h.tape --points p.csv --scheduler {cluster.scheduler_address} --json", 3
        )
        assert result["outputs"] == {"y": [2, None, 3]}
