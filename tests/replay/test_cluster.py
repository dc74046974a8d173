"""Batches on a Dask cluster of real processes, on loopback. The workers start in another folder."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import adtool
from adtool.replay import shipment
from sample_tapes import lorenz

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("cluster"),
    pytest.mark.filterwarnings("ignore::ResourceWarning"),
    pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning"),
]
PLUGIN = """
import adtool, factors
def scaled(x): return factors.of(x)
scale = adtool.low_level_function("lab.scale", scaled, None, lambda x, y, w: factors.of(w[0]))
def f(x): return scale(x) if x > 0 else x
"""
POINTS = {"rho": np.linspace(13, 15, 2000)}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler and its two workers, with a client."""
    folder = tmp_path_factory.mktemp("elsewhere")

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", "--scheduler-file=address.json"]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port=0")]
    processes += [start("worker", "--nthreads=2", "--no-nanny") for _ in range(2)]
    try:
        with Client(
            scheduler_file=folder / "address.json", timeout=60, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def long_batch():
    tape = adtool.record(lorenz.lorenz, lorenz.point(), {"steps": 5000})
    return tape, adtool.reverse(tape, points=POINTS).gradient["rho"]


def test_a_plugin_that_the_workers_cannot_import(cluster, run):
    Path("plugin.py").write_text(PLUGIN)
    Path("factors.py").write_text("def of(x): return x / 2")
    run("record plugin.py:f --at x=1 -o h.tape")
    options = f"--plugin plugin.py --scheduler {cluster[0].scheduler.address}"
    result = run(f"reverse h.tape --points x=4,-1,6 {options} --json", 3)
    assert (result["outputs"], result["gradient"]) == ({"y": [2, None, 3]}, {"x": [0.5, None, 0.5]})


def test_rules_belong_to_the_job(cluster):
    def job(factor):
        def slowly(x):
            time.sleep(0.002)
            return factor * x

        tape = adtool.record(adtool.low_level_function("test.own", slowly, None, None), {"x": 1})
        return shipment.packed(tape, None)

    def results(data):
        points = np.arange(45.0).reshape(45, 1, 1)
        return [cluster[0].submit(shipment.task(), data, own, 0, pure=False) for own in points]

    with ThreadPoolExecutor(2) as pool:
        batches = list(pool.map(results, [job(2), job(3)]))
    for factor, futures in zip((2, 3), batches, strict=True):
        found = [shipment.pickle.loads(own.result()).outputs.item() for own in futures]
        assert found == [factor * k for k in range(45)]


def test_workers_with_another_adtool_or_none(cluster, long_batch, monkeypatch):
    monkeypatch.setattr(shipment, "release", lambda: "0.0.1")
    with pytest.raises(adtool.ClusterError, match=r"A worker has adtool .* this process 0\.0\.1"):
        adtool.primal(long_batch[0], points=POINTS, client=cluster[0])
    monkeypatch.setitem(sys.modules, "adtool", None)
    assert "cannot import adtool" in shipment.task()(b"", None, 0)


def test_other_clients(long_batch):
    tape, local = long_batch
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as own:
        found = adtool.reverse(tape, points={"rho": POINTS["rho"][:3]}, client=own).gradient["rho"]
        np.testing.assert_allclose(found, local[:3], 1e-9)
        (closed := Client(own)).close()
    for client, message in [(closed, "is closed"), (own, "No Dask scheduler"), (7, "is a int")]:
        with pytest.raises(adtool.ClusterError, match=message):
            adtool.primal(tape, points=POINTS, client=client)


def killing(*processes):
    def progress(done):
        for process in processes if done > 200 else ():
            process.kill()

    return progress


def test_a_lost_worker_and_then_a_lost_scheduler(cluster, long_batch, monkeypatch):
    """It ends the cluster, so it comes last."""
    (client, processes), (tape, local) = cluster, long_batch
    found = adtool.reverse(tape, points=POINTS, client=client, progress=killing(processes[1]))
    np.testing.assert_array_equal(found.gradient["rho"], local)

    monkeypatch.setattr("adtool.replay.cluster.CONNECT_SECONDS", 1)
    address = client.scheduler.address
    client.close()
    found = adtool.reverse(tape, points=POINTS, client=address, progress=killing(processes[0]))
    kept = found.failures[0].point
    assert 200 < kept == 2000 - len(found.failures)
    assert {failure.kind for failure in found.failures} == {"cluster"}
    np.testing.assert_array_equal(found.gradient["rho"][:kept], local[:kept])
