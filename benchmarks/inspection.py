"""`check`, `report` and `show` on a large tape."""

from collections.abc import Iterator
from functools import partial

import adtool
from adtool.analysis.listing import lister_for
from adtool.analysis.selection import Selection
from adtool.reports.long_listing import LongListing

from .measure import Figure, best_times, burgers_tape
from .workloads import burgers

LISTED = 500_000


def listed(tape: adtool.Tape) -> None:
    selection = Selection(0, LISTED)
    options = {"adjoints": False, "at": None, "seed": None, "fold": True, "names": True}
    for piece in LongListing(lister_for(tape, selection, **options)[0]).text(selection):
        piece.encode()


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
    [time] = best_times(partial(listed, tape), rounds=2)
    yield Figure("`show --all` / 100,000 a second", LISTED / time, 1e5, "statements/s", at_least=1)
