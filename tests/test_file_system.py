"""What the file system really does with descriptors, permissions and names."""

import csv
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import adtool

MODEL = """
import glob, os
def f(x):
    modes = [oct(os.stat(name).st_mode & 0o777) for name in glob.glob(".adtool-*")]
    print("talk", modes, flush=True)
    return {"a\\rb": x * 3}
"""


@pytest.fixture(autouse=True)
def _recorded(run):
    Path("m.py").write_text(MODEL)
    run("record m.py:f --at x=1 -o f.tape")


@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/proc/self/fd/1"])
def test_standard_output_gets_the_tape_and_nothing_else(name):
    Path("log").write_text("earlier\n")
    line = f"{sys.executable} -m adtool record m.py:f --at x=2 -o {name}"
    pipe = "| cat" if name == "-" else ""
    subprocess.run(f"{line} 2>> log {pipe} > out", shell=True, check=True)
    assert adtool.primal("out").outputs == {"a\rb": 6}
    assert Path("log").read_text().startswith("earlier\ntalk")
    assert "Wrote /dev/stdout" in Path("log").read_text()


def test_another_descriptor_is_written_through(run):
    with open("log", "ab") as log:
        log.write(b"earlier")
        log.flush()
        adtool.save("f.tape", f"/dev/fd/{log.fileno()}")
    assert Path("log").read_bytes() == b"earlier" + Path("f.tape").read_bytes()
    assert "two files" in run("convert f.tape --to codipack-text -o -", 1)


def test_permissions(run):
    os.chmod("f.tape", 0o640)
    assert "['0o600']" in run("record m.py:f --at x=2 -o f.tape")
    assert stat.S_IMODE(os.stat("f.tape").st_mode) == 0o640
    os.chmod("f.tape", 0o444)
    assert "read-only" in run("record m.py:f --at x=5 -o f.tape", 1)
    assert adtool.load("f.tape").inputs["x"].values == 2


def test_a_carriage_return_stays_in_its_cell(run):
    run("primal f.tape -o y.csv")
    with open("y.csv", newline="") as file:
        assert list(csv.reader(file)) == [["name", "value"], ["a\rb", "3.0"]]


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ("preacc f.tape -o small.dat", True),
        ("report f.tape -o r.pdf", True),
        ("record m.py:f --at x=1 -o f.json", True),
        ("convert f.tape --to codipack-binary -o f.txt", True),
        ("convert f.tape --to c -o f.c", False),
        ("convert f.tape -o f.v2", False),
    ],
)
def test_a_name_that_says_another_format(run, line, warns):
    assert ("named like another kind" in run(line)) == warns


LINES = [
    "stats {}",
    "convert f.tape -o {}",
    "primal f.tape --at {}.csv",
    "primal f.tape --at x={}.npy",
    "primal f.tape --points {}.xlsx",
    "record {}.py:f --at x=1 -o g.tape",
    "primal f.tape --plugin {}.py",
]


@pytest.mark.parametrize("line", LINES)
def test_a_name_that_is_too_long(run, line):
    assert "Traceback" not in run(line.format("n" * 300), 1)


@pytest.mark.parametrize("line", LINES)
def test_a_folder_that_cannot_be_searched(run, line, monkeypatch):
    """The superuser may search any, so the refusal is staged."""

    def refusing(function):
        def call(path, *arguments, **options):
            if "closed/" in str(path):
                raise PermissionError(13, "Permission denied", str(path))
            return function(path, *arguments, **options)

        return call

    for name in ("os.stat", "os.lstat", "io.open", "builtins.open"):
        module, _, function = name.partition(".")
        monkeypatch.setattr(name, refusing(getattr(sys.modules[module], function)))
    assert "Traceback" not in run(line.format("closed/name"), 1)
