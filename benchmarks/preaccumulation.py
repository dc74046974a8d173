"""What automatic preaccumulation costs, and what it gains."""

from collections.abc import Iterator
from functools import partial

import adtool

from .measure import Figure, best_times, burgers_tape
from .workloads import burgers, euler


def figures() -> Iterator[Figure]:
    record = partial(adtool.record, euler.residual, euler.point(200))
    tape, tenth = record(), adtool.record(euler.residual, euler.point(63))
    recording, large, small = best_times(
        record, partial(adtool.preaccumulate, tape), partial(adtool.preaccumulate, tenth), rounds=3
    )
    yield Figure(
        "automatic preaccumulation / recording, Euler, n = 200", large, recording, "s", at_most=3
    )
    yield Figure("the same / at n = 63", large, small, "s", at_most=15)
    tapes = adtool.convert(tape, strategy="jacobian"), adtool.preaccumulate(tape)
    before, after = best_times(
        *(partial(adtool.reverse, t, seed={"y": 1}) for t in tapes), rounds=9
    )
    yield Figure("reverse sweep before / after", before * 1e3, after * 1e3, "ms", at_least=2)
    times = best_times(
        partial(adtool.preaccumulate, burgers_tape()),
        partial(adtool.record, burgers.burgers, burgers.point()),
        rounds=2,
    )
    yield Figure("automatic preaccumulation / recording, Burgers", *times, "s")
