"""`check` and `report` on a large tape."""

from collections.abc import Iterator
from functools import partial

import adtool

from .measure import Figure, best_times, burgers_tape
from .workloads import burgers


def figures() -> Iterator[Figure]:
    tape = burgers_tape()
    assert adtool.check(tape).ok
    works = {"check": adtool.check, "report": adtool.report, "show": adtool.show}
    recording, *times = best_times(
        partial(adtool.record, burgers.burgers, burgers.point()),
        *(partial(work, tape) for work in works.values()),
        rounds=2,
    )
    for name, time in zip(works, times, strict=True):
        yield Figure(
            f"`{name}` / recording", time, recording, "s", at_most=None if name == "show" else 5
        )
