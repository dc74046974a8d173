"""A table as a few numbers and the runs that continue them, so that a long tape is a short file.

In a run with the lag L, each element is x[i - L] + (x[i - L] - x[i - 2 L]).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SHORTEST_RUN = 12
LONGEST_LAG = 1 << 20
SAMPLES, WINDOWS, MOST_LAGS = 24, (SHORTEST_RUN, 4096), 12


class Shortened(NamedTuple):
    given: NDArray[Any]
    runs: list[tuple[int, int, int]]
    """How many given numbers come next, and then a run's length and lag."""


def bits(numbers: NDArray[Any]) -> NDArray[Any]:
    return numbers.view(f"u{numbers.itemsize}")


def continues(own: NDArray[Any], once: NDArray[Any], twice: NDArray[Any]) -> NDArray[np.bool_]:
    with np.errstate(all="ignore"):
        return np.asarray(bits(once + (once - twice)) == bits(own))


def likely_lags(table: NDArray[Any]) -> list[int]:
    """The shortest that hold at some places: for a little while, and for long."""
    found: list[int] = []
    for end in np.linspace(len(table) / 2, len(table) - 1, SAMPLES, dtype=int).tolist():
        lags, checked = np.arange(1, min(end // 2, LONGEST_LAG)), 0
        for window in WINDOWS:
            for back in np.unique(np.linspace(checked, window, 24, dtype=int)).tolist():
                lags = lags[: np.searchsorted(lags, (end - back) // 2, "right")]
                own = table[max(end - back, 0) :][:1]
                lags = lags[continues(own, table[end - back - lags], table[end - back - 2 * lags])]
            found, checked = found + lags[:1].tolist(), window
    lags, counts = np.unique_counts(np.array(found, int))
    return [int(lag) for lag in lags[np.argsort(-counts, stable=True)[:MOST_LAGS]]]


def shortened(table: NDArray[Any]) -> Shortened:
    size = len(table)
    places, reach, best = np.arange(size), np.zeros(size, int), np.zeros(size, int)
    for lag in likely_lags(table) if size > 8 * SHORTEST_RUN else ():
        holds = np.zeros(size, bool)
        holds[2 * lag :] = continues(table[2 * lag :], table[lag:-lag], table[: -2 * lag])
        ends = np.minimum.accumulate(np.where(holds, size, places)[::-1])[::-1]
        best[ends > reach], reach = lag, np.maximum(ends, reach)
    starts, is_given = np.flatnonzero(reach - places >= SHORTEST_RUN), np.ones(size, bool)
    runs, done = [], 0
    while (following := int(np.searchsorted(starts, done))) < len(starts):
        start = int(starts[following])
        runs.append((start - done, int(reach[start]) - start, int(best[start])))
        is_given[start : (done := int(reach[start]))] = False
    return Shortened(table[is_given], [*runs, (size - done, 0, 0)])
