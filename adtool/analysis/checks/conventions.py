"""Where a convention decided a derivative, and which guards nearly went the other way."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...core.program import CONVENTIONS
from ...replay.probe import EQUALITIES
from ...tape import Location
from ..inspection import shown
from ..kernels.diagnosis import examine_chunk
from .evidence import Evidence
from .findings import Finding, times

MESSAGES = {
    "kink": (
        "warning",
        "A kink or a jump is hit exactly ({}). The derivative there is a convention: the mean of"
        " both sides at a kink, and the slope of one piece at a jump.",
    ),
    "zero-times-infinity": (
        "warning",
        "Zero times infinity was taken as 0 ({}). The true derivative may be something else.",
    ),
    "zero-times-nan": ("note", "A partial is NaN ({}), but a zero keeps it from every result."),
}
CLOSEST_GUARDS = 3


def check_conventions(evidence: Evidence) -> Iterator[Finding]:
    found = {kind: Counter[Location]() for kind in MESSAGES}
    guards: dict[Location, tuple[float, int, int]] = {}
    if evidence.is_primal:
        examine_entries(evidence, found, guards)
    else:
        for note in evidence.tape.notes:
            if note.kind in found:
                found[note.kind][evidence.tape.sites[note.site]] += note.count
    # The zero may also lie in another statement, before or after the infinity.
    for statements, arguments, partials in evidence.edges(lambda numbers: ~np.isfinite(numbers)):
        is_met = evidence.is_needed[statements] & ~(
            evidence.moves_output[statements] & evidence.is_moved[arguments]
        )
        for kind, test in (("zero-times-infinity", np.isinf), ("zero-times-nan", np.isnan)):
            found[kind] += evidence.by_line(evidence.sites[statements[is_met & test(partials)]])
    for kind, (severity, message) in MESSAGES.items():
        for location, count in found[kind].most_common():
            yield Finding.at(location, kind, severity, message.format(times(count)))
    ranked = sorted(guards.items(), key=lambda item: item[1])
    for rank, (location, (margin, index, place)) in enumerate(ranked):
        if margin == 0 or rank < CLOSEST_GUARDS:
            yield guard_finding(evidence, location, margin, index, place)


def examine_entries(
    evidence: Evidence,
    found: dict[str, Counter[Location]],
    guards: dict[Location, tuple[float, int, int]],
) -> None:
    tape, margins = evidence.tape, np.full(evidence.tape.identifier_count + 1, np.inf, np.float32)
    assigns = tape.heads.assigns
    for index, (view, chunk) in enumerate(zip(tape.views, tape.chunks, strict=True)):
        flags, guard_margins = examine_chunk(view, evidence.values(), margins)
        if flags.any():
            results, flags = chunk.result_array, flags[assigns[chunk.heads]]
            for kind, flag in CONVENTIONS.items():
                matters = (flags & flag != 0) & evidence.moves_output[results]
                found[kind] += evidence.by_line(evidence.sites[results[matters]])
        places = np.flatnonzero(np.isfinite(guard_margins))
        places = places[np.argsort(guard_margins[places], stable=True)]
        sites, firsts = np.unique(tape.heads.site[chunk.heads[places]], return_index=True)
        for site, place in zip(sites.tolist(), places[firsts].tolist(), strict=True):
            closest = (float(guard_margins[place]), index, place)
            guards[tape.sites[site]] = min(closest, guards.get(tape.sites[site], closest))


def guard_finding(
    evidence: Evidence, location: Location, margin: float, index: int, place: int
) -> Finding:
    entry = evidence.entry(index, place)
    given = ", ".join(
        f"{evidence.name(k)} = {shown(evidence.values()[k])}"
        for k in dict.fromkeys(entry.arguments)
    )
    facts = f"{evidence.equation(entry)}, where {given}"
    if margin > 0:
        message = (
            f"{facts}. It is {margin:.2g} from flipping, relative to the larger of its sides and 1."
        )
        return Finding.at(location, "guard", "note", message)
    if not EQUALITIES.isdisjoint(entry.shape.expression):
        message = f"A guard tests for equality, and its sides are exactly equal: {facts}."
    else:
        message = f"A guard is exactly at its edge, so the derivative is one-sided: {facts}."
    return Finding.at(location, "guard", "warning", message)
