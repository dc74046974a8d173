"""NaN and infinity: where the first one arises that spoils a result."""

from collections.abc import Iterator

import numpy as np

from ...replay.linearization import Linearization
from ...replay.ways import pull_back
from ...replay.workspace import Workspace
from ...tape import NOWHERE, Floats
from ...tape.variables import UNKNOWN
from ..inspection import shown
from .evidence import Evidence, Reach
from .findings import Finding, times
from .part import Part


def check_non_finite(evidence: Evidence) -> Iterator[Finding]:
    found = list(spoilt_values(evidence))
    yield from found
    if partial := spoilt_partial(evidence, after_value=bool(found)):
        yield partial
    elif not found:
        yield from spoilt_adjoint(evidence)
    if evidence.is_primal and not found:
        yield from idle_values(evidence)


def idle_values(evidence: Evidence) -> Iterator[Finding]:
    count, location, facts = 0, NOWHERE, ""
    for part in evidence.parts():
        idle = part.own(~np.isfinite(part.values()))
        if len(idle) and not count:
            first = int(idle[0])
            location, value = part.location(first), shown(part.values()[first])
            facts = f"A value is {value}, but spoils no output: {part.spelt_out(first)}."
        count += len(idle)
    if count:
        message = f"{facts} That happens {times(count)} on the tape."
        yield Finding.at(location, "non-finite-value", "note", message)


def first_reader(evidence: Evidence, readers: Reach, part: Part, value: int) -> tuple[Part, int]:
    """An output is its own."""
    steps = ((own, int(path[0])) for own, path in evidence.path(readers, part.number(value)))
    return next(steps, (part, value))


def spoilt_values(evidence: Evidence) -> Iterator[Finding]:
    outputs = evidence.output_values
    is_spoilt = ~np.isfinite(outputs) & (outputs.view(np.uint64) != UNKNOWN.view(np.uint64))
    if not is_spoilt.any():
        return
    position = int(is_spoilt.argmax())
    identifier = int(evidence.tape.flat_outputs.identifiers[position])
    if not (evidence.is_primal and identifier):
        advice = " A primal value tape would show where that begins." if identifier else ""
        message = (
            f"The output {evidence.outputs.at(position)} is {shown(outputs[position])}.{advice}"
        )
        makers = (p.location(k) for p in evidence.parts() if (k := p.stretch.local(identifier)))
        yield Finding.at(next(makers, NOWHERE), "non-finite-value", "error", message)
        return
    readers = evidence.readers(lambda part: ~np.isfinite(part.values()))
    part, first = next((p, int(k)) for p in evidence.parts() for k in p.own(readers(p))[:1])
    # An input has no line, so the finding goes to its first reader.
    holder, place = (
        (part, first) if part.sites[first] else first_reader(evidence, readers, part, first)
    )
    yield Finding.at(
        holder.location(place),
        "non-finite-value",
        "error",
        f"The first {shown(part.values()[first])} is {part.spelt_out(first)}."
        f" {evidence.way_to_output(readers, part.number(first))}",
    )


def spoilt_partial(evidence: Evidence, *, after_value: bool) -> Finding | None:
    for part in evidence.parts():
        for statements, arguments, partials in part.non_finite_edges():
            spoils = evidence.moves_output(part)[statements] & evidence.is_moved(part)[arguments]
            if after_value and evidence.is_primal:  # those follow from the value
                is_finite = np.isfinite(part.values()[np.stack([statements, arguments])]).all(0)
                spoils &= is_finite & np.isinf(partials)
            if spoils.any():
                k = spoils.argmax()
                statement, readers = int(statements[k]), evidence.readers(evidence.moves_output)
                return Finding.at(
                    part.location(statement),
                    "non-finite-partial",
                    "error",
                    f"The partial in {part.name(int(arguments[k]))} is {shown(partials[k])}, of"
                    f" {part.spelt_out(statement)}."
                    f" {evidence.way_to_output(readers, part.number(statement))}",
                )
    return None


def all_adjoints(evidence: Evidence) -> Iterator[tuple[Part, Floats]]:
    """Last to first, each part with those of its results."""
    state = evidence.stretches.last_state(np.ones(evidence.tape.flat_outputs.size))
    for part in evidence.parts(forwards=False):
        adjoints, tape = part.stretch.seeded(state), part.jacobian
        for step in Linearization(tape, None, Workspace(tape)).backwards():
            step.reverse(adjoints, keep=True)
        yield part, adjoints
        state = part.stretch.state_before(state, adjoints)


def spoilt_adjoint(evidence: Evidence) -> Iterator[Finding]:
    """With all partials finite, only an overflow or a low-level function's rule is left."""
    if np.isfinite(pull_back(*evidence.linear, np.ones(evidence.tape.flat_outputs.size))[1]).all():
        return
    part, first, adjoint = next(
        (part, int(k), adjoints[k])
        for part, adjoints in all_adjoints(evidence)
        for k in part.own(~np.isfinite(adjoints) & evidence.is_moved(part))[-1:]
    )
    readers = evidence.readers(evidence.moves_output)
    holder, reader = first_reader(evidence, readers, part, first)
    own = next(v for p, v in all_adjoints(evidence) if p.stretch.begin == holder.stretch.begin)
    yield Finding.at(
        holder.location(reader),
        "non-finite-adjoint",
        "error",
        f"The adjoint of {part.name(first)} becomes {shown(adjoint)} in the reverse sweep of"
        f" {holder.spelt_out(reader)}, whose own adjoint is {shown(own[reader])}."
        f" {evidence.way_to_output(readers, holder.number(reader))}",
    )
