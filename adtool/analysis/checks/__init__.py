"""Finds what is wrong with a tape, and says at which line."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...display import Displayed
from ...errors import IncompleteTapeError, LowLevelFunctionError
from ...formats.files import takes_path
from ...replay.branches import follows_branches
from ...replay.points import Named
from ...replay.validity import require_complete
from ...tape import Tape
from ...tape.budget import Memory
from .against import check_against
from .agreement import check_differences, check_dot_product, check_recorded_outputs
from .conventions import check_conventions
from .dependence import check_dead_statements, check_dependence, check_notes
from .evidence import Evidence
from .findings import SEVERITIES, Finding
from .non_finite import check_non_finite
from .special_points import check_curvature, check_fragility


@dataclass(frozen=True)
class CheckResult(Displayed):
    ok: bool
    findings: list[Finding]

    def __bool__(self) -> bool:
        return self.ok


def findings_of(evidence: Evidence) -> Iterator[Finding]:
    yield from check_notes(evidence.tape)
    yield from check_dead_statements(evidence.tape)
    yield from check_non_finite(evidence)
    yield from check_dependence(evidence)
    yield from (conventions := list(check_conventions(evidence)))
    yield from check_fragility(evidence)
    yield from check_dot_product(evidence)
    if evidence.tape.can_move:
        yield from check_curvature(evidence)
        yield from check_recorded_outputs(evidence.tape)
        yield from check_differences(
            evidence, is_smooth=all(f.severity == "note" for f in conventions)
        )


@takes_path
@follows_branches
@np.errstate(all="ignore")  # NaN and infinity are its daily work
def check(
    tape: Tape,
    at: Named | None = None,
    *,
    against: Callable[..., Any] | str | None = None,
    constants: Mapping[str, Any] | None = None,
    memory: Memory = None,
) -> CheckResult:
    """Errors come first, then warnings, then notes. `ok` says that there is no error.

    `against` is the function that the tape was recorded from, to compare derivatives with.
    `constants` add to those of its arguments that the tape remembers.
    """
    evidence, findings = Evidence(tape.within(memory), at), []
    try:
        require_complete(tape)
    except IncompleteTapeError as error:
        findings.append(Finding("incomplete", "error", str(error)))
    try:
        for finding in findings_of(evidence):
            findings.append(finding)
        if against is not None:
            findings += check_against(evidence, against, constants or {})
    except LowLevelFunctionError as error:
        findings.append(Finding("low-level-function", "error", str(error), error.file, error.line))
    findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    return CheckResult(all(finding.severity != "error" for finding in findings), findings)
