"""Interruptions, full disks and little memory, in real processes."""

import gc
import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import adtool

MODEL = """\
import ctypes, os, sys
import adtool

def talk(value):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    os.system("echo from a child")
    return value

same = adtool.low_level_function("test.same", talk, None, lambda x, y, w: talk(w[0]))

def talkative(x):
    return talk(same(x) * 3)

def chain(x, steps):
    for step in range(steps):
        x = x * 0.999 + 0.001
        if step == 300_000:
            print("under way", file=sys.stderr, flush=True)
    return x

def wide(x):
    return x * x

def nested(x, depth):
    return eval("x" + " * x" * depth), sum(x * k for k in range(100_000))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "modèles à tester"
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("model.py").write_text(MODEL)
    Path("old.tape").write_bytes(b"yesterday's work")
    return folder


def start(line, stdout=subprocess.PIPE, **limits):
    def set_limits():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
        for name, limit in limits.items():
            resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (limit, limit))

    return subprocess.Popen(
        [sys.executable, "-B", "-m", "adtool", *line.split()],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=set_limits,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )


def finish(process):
    out, error = process.communicate(timeout=60)
    assert "Traceback" not in error
    return process.returncode, (out or "") + error


def leftovers(folder):
    assert Path("old.tape").read_bytes() == b"yesterday's work"
    return [path for path in folder.iterdir() if path.name not in ("model.py", "old.tape")]


ENDLESS = "record model.py:chain --at x=2 --const steps=1000000000 -o old.tape"


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_recording_harms_nothing(folder, interruption):
    process = start(ENDLESS)
    assert process.stderr.readline() == "under way\n"
    process.send_signal(interruption)
    assert finish(process)[0] != 0
    assert len(leftovers(folder)) == (interruption == signal.SIGKILL)
    for partial in leftovers(folder):
        assert partial.suffix == ".partial"
        with pytest.raises(adtool.TapeFileError, match="cut short"):
            adtool.load(partial)


def test_a_full_disk_harms_nothing(folder):
    exit_code, message = finish(start(ENDLESS, FSIZE=1 << 12))
    assert exit_code == 1
    assert "Cannot write old.tape" in message
    assert leftovers(folder) == []


@pytest.mark.parametrize(("command", "way_out"), [("jacobian", "--sparse"), ("hessian", "--times")])
def test_a_matrix_that_cannot_fit_is_refused(folder, command, way_out):
    adtool.record("model.py:wide", {"x": np.ones(30_000)}, output="wide.tape")
    seed = "--seed y=1" if command == "hessian" else ""
    exit_code, message = finish(start(f"{command} wide.tape {seed}", AS=1 << 30, CPU=20))
    assert exit_code == 1
    assert way_out in message


def test_statements_past_the_limits_are_split(folder):
    line = "record model.py:nested --at x=1 --const depth=900 -o new.tape"
    assert finish(start(line, AS=1 << 30, CPU=20))[0] == 0
    tape = adtool.load("new.tape")
    assert adtool.jacobian(tape).jacobian.tolist() == [[901], [99_999 * 100_000 / 2]]
    assert max(map(int, adtool.stats(tape).argument_distribution)) <= 253


def test_what_the_users_code_prints_stays_out_of_the_result(folder):
    for line in (
        "record model.py:talkative --at x=2 -o t.tape",
        "reverse t.tape --plugin model.py",
    ):
        out, error = start(f"{line} --json").communicate()
        assert json.loads(out)["outputs"] == {"y": 6}
        assert set(error.splitlines()) == {"from Python", "from C", "from a child"}


@pytest.mark.parametrize("line", ["reverse t.tape", "reverse t.tape --json", "graph t.tape"])
def test_a_full_disk_under_stdout(folder, line):
    adtool.record("model.py:wide", {"x": 1}, output="t.tape")
    with open("/dev/full", "w") as full:
        message = "Error: Cannot print the result: No space left on device.\n"
        assert finish(start(line, full)) == (1, message)


def test_a_closed_pipe_is_no_error(folder):
    adtool.record("model.py:wide", {"x": np.ones(3000)}, output="wide.tape")
    process = start("show wide.tape --all")
    process.stdout.readline()
    process.stdout.close()
    assert process.stderr.read() == ""
    process.stderr.close()
    process.wait()


@pytest.mark.slow
def test_a_thousand_recordings_leak_nothing():
    def model(x, k):
        with adtool.region("wave"):
            wave = np.sin(x * k)
        return wave.sum() if k > 0 else 1 / int(k)

    def work(rounds):
        for index in range(rounds):
            strategy = ("primal", "jacobian")[index % 2]
            adtool.reverse(adtool.record(model, {"x": [1, 2], "k": 3}, strategy=strategy))
            with pytest.raises(ZeroDivisionError):
                adtool.record(model, {"x": [1, 2], "k": 0}, strategy=strategy)
        gc.collect()
        # The interpreter's own caches hold on to a few thousand names.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return sys.getallocatedblocks()

    warm = work(10)
    assert work(500) - warm < 250
