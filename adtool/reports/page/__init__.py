"""The HTML report: one page that needs nothing else."""

import warnings
from dataclasses import astuple
from functools import cache
from typing import Any

import jinja2

from ...analysis.actions import actions_for
from ...analysis.advice import suggest_functions
from ...analysis.checks import check
from ...analysis.checks.findings import Finding
from ...analysis.memory import stats
from ...analysis.stacks import frames_of
from ...errors import AdtoolError, AdtoolWarning
from ...formats.atomic import PathLike, replacing
from ...formats.files import takes_path
from ...tape import Tape
from ..stats import PART_NAMES, SCHEME_NAMES, STRATEGY_NAMES
from ..terminal import human_bytes, plural, printable
from .derivatives import Pattern, derivatives_of
from .source import annotated_files

TRIFLE = 0.01  # of the tape's bytes
MAX_SUGGESTIONS = 8


def grouped(findings: list[Finding], *, has_dead_weight: bool) -> list[list[Finding]]:
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        if finding.kind != "dead-statements" or has_dead_weight:
            groups.setdefault((finding.severity, finding.kind), []).append(finding)
    return list(groups.values())


def attempt(work: Any, *arguments: Any) -> tuple[Any, str]:
    """Its result, or why there is none. What it would warn of is among the findings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AdtoolWarning)
        try:
            return work(*arguments), ""
        except AdtoolError as error:
            return None, str(error)


def contents_of(tape: Tape, name: str, fold: bool) -> dict[str, Any]:
    facts, shown = stats(tape, by="line", fold=fold), tape.folded(fold)
    least = TRIFLE * facts.strategies.jacobian.reuse.bytes
    suggestions = [
        own for own in attempt(suggest_functions, tape, fold)[0] or [] if own.bytes_saved >= least
    ]
    actions = attempt(actions_for, tape, facts, suggestions, name)[0] or []
    (checked, unchecked), (derivatives, unknown) = (
        attempt(check, tape),
        attempt(derivatives_of, tape),
    )
    has_dead_weight = any(action.kind == "prune" for action in actions)
    return {
        "stats": facts,
        "maker": tape.maker,
        "actions": actions,
        "suggestions": suggestions[:MAX_SUGGESTIONS],
        "groups": []
        if checked is None
        else grouped(checked.findings, has_dead_weight=has_dead_weight),
        "unchecked": unchecked,
        "pattern": derivatives if isinstance(derivatives, Pattern) else None,
        "charts": derivatives if isinstance(derivatives, list) else [],
        "no_derivatives": unknown,
        "frames": [
            [printable(f) if type(f) is str else f for f in astuple(frame)]
            for frame in frames_of(shown)
        ],
        "files": annotated_files(shown, facts.sites or []),
        "is_folded": shown is not tape,
    }


@cache
def template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"human": human_bytes, "commas": "{:,}".format, "plural": plural}
    return environment.get_template("page.html")


@takes_path
def report(
    tape: Tape, path: PathLike | None = None, *, title: str = "Tape", fold: bool = True
) -> str:
    """The page, which is also written to `path` if that is given.

    With `fold`, the work of libraries counts as that of the user's lines.
    """
    page = template().render(
        title=title,
        names=PART_NAMES | SCHEME_NAMES | STRATEGY_NAMES,
        **contents_of(tape, title if "." in title else "TAPE", fold),
    )
    if path is not None:
        with replacing(path) as file:
            file.write(page.encode())
    return page
