"""The compliance of a finite-element model, with a parameter for each element."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import adtool

from .measure import FOLDER, Figure, best_times, process, warmed
from .workloads.plate import compliance, point

SIDE = 100
# Each prints how far its peak memory rises in the last line.
PEAK = """
import adtool
from benchmarks.workloads.plate import compliance, point
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3
adtool.reverse(adtool.record(compliance, point(3)), point(3))
start = peak()
{}
print(peak() - start)
"""


def megabytes(line: str) -> float:
    return float(process(sys.executable, "-c", PEAK.format(line))())


def growth(line: str) -> float:
    return megabytes(line.format(side=2 * SIDE)) / megabytes(line.format(side=SIDE))


def figures() -> Iterator[Figure]:
    tape = adtool.record(compliance, point(SIDE))
    x = point(SIDE)["density"] * np.random.default_rng(0).uniform(0.8, 1.2, SIDE**2)
    gradient, plain = partial(adtool.reverse, tape, {"density": x}), partial(compliance, x)
    # The compliance is homogeneous in the densities, of degree -3.
    np.testing.assert_allclose(gradient().gradient["density"] @ x, -3 * plain(), 1e-9)
    times = np.array(best_times(warmed(gradient), plain, rounds=9)) * 1e3
    yield Figure("value and gradient, 10,000 unknowns / the plain run", *times, "ms", at_most=3)
    record = partial(adtool.record, compliance, {"density": x})
    yield Figure("recording it / the plain run", *np.array(best_times(record, plain)) * 1e3, "ms")

    for side in (SIDE, 2 * SIDE):
        adtool.record(compliance, point(side), output=FOLDER / f"{side}.tape")
    ours = growth(f"adtool.reverse(adtool.load('{FOLDER}/{{side}}.tape'), point({{side}}))")
    theirs = growth("compliance(**point({side}))")
    name = "growth of memory with 4 times the unknowns, gradient / the plain run"
    yield Figure(name, ours, theirs, "times", at_most=1.2)
