"""Whole commands: start-up, and a tape ten times as long."""

import sys
from collections.abc import Iterator

import numpy as np

from .measure import FOLDER, Figure, adtool_command, best_times, peak_megabytes, process, seconds
from .workloads import burgers


def peak_of(*arguments: object) -> float:
    return peak_megabytes(
        f"from adtool.cli import main; main({list(map(str, arguments))}, standalone_mode=False)"
    )


def figures() -> Iterator[Figure]:
    np.savez(FOLDER / "point.npz", **burgers.point())
    short, long = FOLDER / "50.tape", FOLDER / "500.tape"
    record = ["record", f"{burgers.__file__}:burgers", "--at", FOLDER / "point.npz"]
    longer = [*record, "--const", "steps=500", "-o", long]
    [recording] = best_times(adtool_command(*record, "-o", short), rounds=2)
    imports = process(sys.executable, "-c", "import numpy, click, rich.table")
    times = best_times(adtool_command("stats", short), imports, rounds=15)
    yield Figure("`adtool stats` / importing NumPy, click and rich", *times, "s", at_most=2)

    yield Figure(
        "`adtool record`, 500 steps / 50",
        seconds(adtool_command(*longer)),
        recording,
        "s",
        at_most=12,
    )
    times = best_times(adtool_command("reverse", long), adtool_command("reverse", short), rounds=2)
    yield Figure("`adtool reverse`, 500 steps / 50", *times, "s", at_most=12)
    identifiers = 20_000 + 10_001 + 500 * 98 * 98 * 6
    anonymous = peak_of("reverse", long) - long.stat().st_size / 1e6
    name = "its peak memory without the file's pages / (300 MB + 16 bytes per identifier)"
    yield Figure(name, anonymous, 300 + 16e-6 * identifiers, "MB", at_most=1)
    for scheme in ("linear", "reuse"):
        peak = peak_of(*longer, "--identifiers", scheme)
        yield Figure(
            f"peak memory of recording 500 steps, {scheme} / 300 MB", peak, 300, "MB", at_most=1
        )
