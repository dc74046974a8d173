"""NaN and infinity: where the first one arises that spoils a result."""

from collections.abc import Iterator

import numpy as np

from ...tape.variables import UNKNOWN
from ..inspection import shown
from .evidence import Evidence
from .findings import Finding, times


def check_non_finite(evidence: Evidence) -> Iterator[Finding]:
    found = list(spoilt_values(evidence))
    yield from found
    if partial := spoilt_partial(evidence, after_value=bool(found)):
        yield partial
    elif not found:
        yield from spoilt_adjoint(evidence)
    if evidence.is_primal and not found:
        idle = np.flatnonzero(~np.isfinite(evidence.values()))
        if len(idle):
            first = int(idle[0])
            yield Finding.at(
                evidence.location(first),
                "non-finite-value",
                "note",
                f"A value is {shown(evidence.values()[first])}, but spoils no output:"
                f" {evidence.spelt_out(first)}. That happens {times(len(idle))} on the tape.",
            )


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
        yield Finding.at(evidence.location(identifier), "non-finite-value", "error", message)
        return
    readers = evidence.readers(~np.isfinite(evidence.values()))
    first = int(np.flatnonzero(readers)[0])
    # An input has no line, so the finding goes to its first reader.
    place = first if evidence.sites[first] else int(readers[first])
    yield Finding.at(
        evidence.location(place),
        "non-finite-value",
        "error",
        f"The first {shown(evidence.values()[first])} is {evidence.spelt_out(first)}."
        f" {evidence.way_to_output(readers, first)}",
    )


def spoilt_partial(evidence: Evidence, *, after_value: bool) -> Finding | None:
    for statements, arguments, partials in evidence.edges(lambda numbers: ~np.isfinite(numbers)):
        spoils = evidence.moves_output[statements] & evidence.is_moved[arguments]
        if after_value and evidence.is_primal:  # those follow from the value
            spoils &= (
                np.isfinite(evidence.values()[statements])
                & np.isfinite(evidence.values()[arguments])
                & np.isinf(partials)
            )
        if spoils.any():
            k = spoils.argmax()
            statement, readers = int(statements[k]), evidence.readers(evidence.moves_output)
            return Finding.at(
                evidence.location(statement),
                "non-finite-partial",
                "error",
                f"The partial in {evidence.name(int(arguments[k]))} is {shown(partials[k])}, of"
                f" {evidence.spelt_out(statement)}. {evidence.way_to_output(readers, statement)}",
            )
    return None


def spoilt_adjoint(evidence: Evidence) -> Iterator[Finding]:
    """With all partials finite, only an overflow or a low-level function's rule is left."""
    adjoints = evidence.adjoints(np.ones(evidence.tape.flat_outputs.size), evidence.jacobian)
    if np.isfinite(adjoints[evidence.tape.flat_inputs.identifiers]).all():
        return
    first = int(np.flatnonzero(~np.isfinite(adjoints) & evidence.is_moved)[-1])
    readers = evidence.readers(evidence.moves_output)
    reader = int(readers[first])
    yield Finding.at(
        evidence.location(reader),
        "non-finite-adjoint",
        "error",
        f"The adjoint of {evidence.name(first)} becomes {shown(adjoints[first])} in the reverse"
        f" sweep of {evidence.spelt_out(reader)}, whose own adjoint is"
        f" {shown(adjoints[reader])}. {evidence.way_to_output(readers, reader)}",
    )
