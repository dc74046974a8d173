"""Where a convention decided a derivative, and which guards nearly went the other way."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...core.program import CONVENTIONS
from ...replay.probe import EQUALITIES
from ...tape import Indices, Location
from ...tape.stretches import Place
from ..inspection import shown
from ..kernels.diagnosis import examine_chunk
from .evidence import Evidence
from .findings import Finding, times
from .part import Part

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


class Conventions:
    """Takes the parts in order."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self.found = evidence, {kind: Counter[Location]() for kind in MESSAGES}
        self._guards: dict[Location, tuple[float, Place, int, int]] = {}
        self.examples: dict[tuple[str, Location], str] = {}
        self.guard_findings: dict[Location, Finding] = {}
        unbounded = np.full(evidence.tape.flat_inputs.size, np.inf, np.float32)
        self._margins = evidence.stretches.first_state(unbounded)

    def _count(self, kind: str, part: Part, statements: Indices) -> None:
        self.found[kind] += part.by_line(statements)
        for k in statements[np.unique(part.sites[statements], return_index=True)[1]].tolist():
            if (kind, part.location(k)) not in self.examples:
                self.examples[kind, part.location(k)] = part.spelt_out(k)

    def examine_entries(self, part: Part) -> None:
        tape, stretch = part.tape, part.stretch
        margins = np.full(tape.identifier_count + 1, np.inf, np.float32)
        margins[stretch.imports] = stretch.imported(self._margins)
        # Libraries test counts and flags for equality all the time. A probe finds the risky ones.
        is_routine = np.array(
            [not EQUALITIES.isdisjoint(s.expression) for s in tape.heads.shapes], bool
        )[tape.heads.shape]
        is_routine &= np.array(tape.sites.own)[tape.heads.site] != tape.heads.site
        for index, view in enumerate(tape.views):
            chunk, (flags, guard_margins) = view.chunk, examine_chunk(view, part.values(), margins)
            if flags.any():
                results, flags = chunk.result_array, flags[tape.heads.assigns[chunk.heads]]
                for kind, flag in CONVENTIONS.items():
                    matters = (flags & flag != 0) & self._evidence.moves_output(part)[results]
                    self._count(kind, part, results[matters])
            places = np.flatnonzero(np.isfinite(guard_margins) & ~is_routine[chunk.heads])
            places = places[np.argsort(guard_margins[places], stable=True)]
            sites, firsts = np.unique(tape.heads.site[chunk.heads[places]], return_index=True)
            for site, place in zip(sites.tolist(), places[firsts].tolist(), strict=True):
                own = (float(guard_margins[place]), stretch.begin, index, place)
                self._guards[tape.sites[site]] = min(own, self._guards.get(tape.sites[site], own))
        self._margins = stretch.state_after(self._margins, margins[stretch.exports])
        self._describe_closest_guards(part)

    def _describe_closest_guards(self, part: Part) -> None:
        """Now, while the part has their values."""
        ranked = sorted(self._guards.items(), key=lambda item: item[1])
        self.guard_findings = {
            at: guard_finding(part, at, margin, *entry)
            if begin == part.stretch.begin
            else self.guard_findings[at]
            for rank, (at, (margin, begin, *entry)) in enumerate(ranked)
            if margin == 0 or rank < CLOSEST_GUARDS
        }

    def examine_partials(self, part: Part) -> None:
        """The zero may also lie in another statement, before or after the infinity."""
        evidence = self._evidence
        for statements, arguments, partials in part.non_finite_edges():
            spoils = evidence.moves_output(part)[statements] & evidence.is_moved(part)[arguments]
            is_met = evidence.is_needed(part)[statements] & ~spoils
            for kind, test in (("zero-times-infinity", np.isinf), ("zero-times-nan", np.isnan)):
                self._count(kind, part, statements[is_met & test(partials)])


def check_conventions(evidence: Evidence) -> Iterator[Finding]:
    conventions = Conventions(evidence)
    for note in () if evidence.is_primal else evidence.tape.notes:
        if note.kind in conventions.found:
            conventions.found[note.kind][evidence.tape.sites[note.site]] += note.count
    for part in evidence.parts():
        conventions.examine_partials(part)
        if evidence.is_primal:
            conventions.examine_entries(part)
    for kind, (severity, message) in MESSAGES.items():
        for location, count in conventions.found[kind].most_common():
            text = message.format(times(count))
            if example := conventions.examples.get((kind, location)):
                text += f" {'It is' if count == 1 else 'The first is'} in {example}."
            if kind == "zero-times-infinity" and (maker := evidence.tape.maker) in (
                "CasADi",
                "CppAD",
            ):
                text += f" {maker}'s own derivative may be NaN because of it."
            yield Finding.at(location, kind, severity, text)
    yield from conventions.guard_findings.values()


def guard_finding(part: Part, location: Location, margin: float, index: int, place: int) -> Finding:
    entry = part.entry(index, place)
    given = ", ".join(
        f"{part.name(k)} = {shown(part.values()[k])}" for k in dict.fromkeys(entry.arguments)
    )
    facts = f"{part.equation(entry)}, where {given}"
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
