"""Whole commands: start-up, compression, and a tape of 290 million statements."""

import json
import sys
import time
from collections.abc import Iterator

import numpy as np

from .measure import FOLDER, Figure, adtool_command, best_times, peak_megabytes, process
from .workloads import burgers


def time_and_peak(*arguments: object) -> tuple[float, float]:
    start, words = time.perf_counter(), list(map(str, arguments))
    peak = peak_megabytes(f"from adtool.cli import main; main({words}, standalone_mode=False)")
    return time.perf_counter() - start, peak


def recording(function: str, *options: object) -> list[object]:
    return ["record", f"{burgers.__file__}:{function}", "--at", FOLDER / "recorded.npz", *options]


def compression() -> Iterator[Figure]:
    small, plain = FOLDER / "small.tape", FOLDER / "plain.tape"
    for strategy in ("jacobian", "primal"):
        record = recording("burgers", "--strategy", strategy, "-o")
        commands = adtool_command(*record, small), adtool_command(*record, plain, "--uncompressed")
        name = f"`adtool record`, {strategy} / with `--uncompressed`"
        yield Figure(name, *best_times(*commands, rounds=3), "s", at_most=1.2)
        times = best_times(adtool_command("reverse", small), adtool_command("reverse", plain))
        yield Figure("`adtool reverse` on those two files", *times, "s", at_most=1.2)
    imports = process(sys.executable, "-c", "import numpy, click, rich.table")
    times = best_times(adtool_command("stats", small), imports, rounds=15)
    yield Figure("`adtool stats` / importing NumPy, click and rich", *times, "s", at_most=1.5)


def long_tape(steps: int) -> list[tuple[float, float]]:
    """The time and the peak memory of `record`, and of `reverse` at a new point."""
    tape, moved, result = FOLDER / "long.tape", FOLDER / "moved.npz", FOLDER / "result.json"
    measured = [
        time_and_peak(*recording("burgers_numpy", "--const", f"steps={steps}", "-o", tape)),
        time_and_peak("reverse", tape, "--at", moved, "-o", result),
    ]
    gradient, point = json.loads(result.read_text())["gradient"], dict(np.load(moved))
    direction = {name: np.random.default_rng(0).uniform(size=len(x)) for name, x in point.items()}
    up, down = (
        burgers.burgers_numpy(**{n: x + h * direction[n] for n, x in point.items()}, steps=steps)
        for h in (1e-5, -1e-5)
    )
    slope = sum(direction[name] @ gradient[name] for name in point)
    np.testing.assert_allclose(slope, (up - down) / 2e-5, 1e-7)
    return measured


def figures() -> Iterator[Figure]:
    np.savez(FOLDER / "recorded.npz", **burgers.point())
    np.savez(FOLDER / "moved.npz", **{name: 1.01 * x for name, x in burgers.point().items()})
    yield from compression()
    for command, short, long in zip(
        ("record", "reverse"), long_tape(500), long_tape(5000), strict=True
    ):
        yield Figure(
            f"`adtool {command}`, 5,000 steps of NumPy / 500", long[0], short[0], "s", at_most=15
        )
        yield Figure("its peak resident memory / 300 MB", long[1], 300, "MB", at_most=1)
