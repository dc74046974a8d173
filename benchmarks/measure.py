"""Timing on a noisy machine, and the tapes and the baseline that topics share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import adtool

from .workloads import burgers

SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)
BASELINE_FLAGS = {"sweep": "-O3", "chain": "-O2 -ffp-contract=off"}


@dataclass(frozen=True)
class Figure:
    name: str
    ours: float
    reference: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def __str__(self) -> str:
        ratio = self.ours / self.reference
        target, met = "", True
        if self.at_most is not None:
            target, met = f"≤ {self.at_most}", ratio <= self.at_most
        elif self.at_least:
            target, met = f"≥ {self.at_least}", ratio >= self.at_least
        measured = f"{self.ours:,.4g} against {self.reference:,.4g} {self.unit}"
        shown = f"{ratio:.{3 if 0 < ratio < 0.1 else 2}f}"
        return f"| {self.name} | {shown} | {target} | {'' if met else 'missed'} | {measured} |"


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_times(*works: Callable[[], Any], rounds: int = 5) -> list[float]:
    """The best time of each. They take turns, so that a drift of the machine hits all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


@cache
def burgers_tape(strategy: Any = "primal", identifiers: Any = "linear") -> adtool.Tape:
    return adtool.record(
        burgers.burgers, burgers.point(), strategy=strategy, identifiers=identifiers
    )


def moved(point: dict[str, Any]) -> dict[str, Any]:
    return {name: 1.01 * np.asarray(value) for name, value in point.items()}


def warmed(work: Callable[[], Any]) -> Callable[[], Any]:
    """After 40 runs, or 4 that are slow: by then a tape has earned its compiled loops."""
    start = time.perf_counter()
    for count in range(40):
        if count >= 4 and time.perf_counter() - start > 8:
            break
        work()
    return work


@contextmanager
def on_one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})  # JAX's threads inherit it
    try:
        with threadpool_limits(1):
            yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def without_compiling() -> Iterator[None]:
    with mock.patch.dict(os.environ, ADTOOL_COMPILE="never"):
        yield


@cache
def baseline_program(name: str) -> Path:
    source, flags = Path(__file__).with_name(f"baseline_{name}.c"), BASELINE_FLAGS[name].split()
    subprocess.run(["cc", *flags, source, "-lm", "-o", FOLDER / name], check=True)
    return FOLDER / name


def run_baseline(name: str = "sweep") -> dict[str, float]:
    done = subprocess.run([baseline_program(name)], capture_output=True, check=True)
    return json.loads(done.stdout)


def against_baseline(work: Callable[[], Any], name: str = "sweep") -> tuple[float, float]:
    """The best of 27 runs of `work`, and of about as many of the C baseline."""
    pairs = [(*best_times(work, rounds=9), run_baseline(name)["seconds"]) for _ in range(3)]
    return min(pair[0] for pair in pairs), min(pair[1] for pair in pairs)


def process(*command: Any) -> Callable[[], bytes]:
    # As in an installed package, the modules' bytecode is cached.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(FOLDER)}
    return lambda: subprocess.run(command, capture_output=True, check=True, env=environment).stdout


def adtool_command(*arguments: Any) -> Callable[[], bytes]:
    return process(sys.executable, "-m", "adtool", *arguments)


def peak_megabytes(code: str) -> float:
    """Runs `code` in a new process, and reads its peak from Linux. Mapped file pages count too."""
    status = process(sys.executable, "-c", f"{code}\nprint(open('/proc/self/status').read())")()
    return int(status.decode().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
