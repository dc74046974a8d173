"""The HTML report: one page that needs nothing else."""

import textwrap
from collections import defaultdict
from dataclasses import astuple
from typing import Any

import jinja2

from ...analysis.advice import suggest_functions
from ...analysis.checks import check
from ...analysis.grouping import SiteCost
from ...analysis.memory import stats
from ...analysis.stacks import frames_of
from ...errors import IncompleteTapeError, LowLevelFunctionError
from ...formats.atomic import PathLike, replacing
from ...formats.files import takes_path
from ...tape import Tape
from ..check import tally_of
from ..stats import PART_NAMES, SCHEME_NAMES, STRATEGY_NAMES
from ..terminal import human_bytes, printable

MAX_FINDINGS = 100


def annotated_files(tape: Tape, sites: list[SiteCost]) -> list[dict[str, Any]]:
    """Each file's embedded lines with their costs, the costliest file first."""
    texts: dict[str, dict[int, str]] = defaultdict(dict)
    for at in tape.sites.locations[1:]:
        texts[at.file][at.line] = at.text.expandtabs(4)
    sizes: dict[tuple[Any, Any], list[int]] = defaultdict(lambda: [0, 0, 0])
    for site in sites:
        own = (site.statements, site.jacobian_bytes, site.primal_bytes)
        sizes[site.file, site.line] = [
            a + b for a, b in zip(sizes[site.file, site.line], own, strict=True)
        ]
    files: list[dict[str, Any]] = []
    for file, lines in texts.items():
        numbers = sorted(lines)
        dedented = textwrap.dedent("\n".join(printable(lines[n]) for n in numbers)).split("\n")
        rows: list[Any] = [
            (n, text, *sizes[file, n]) for n, text in zip(numbers, dedented, strict=True)
        ]
        files.append({"name": file, "rows": rows, "bytes": sum(row[3] for row in rows)})
    return sorted(files, key=lambda file: -file["bytes"])


@takes_path
def report(tape: Tape, path: PathLike | None = None, *, title: str = "Tape") -> str:
    """The page, which is also written to `path` if that is given."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"human": human_bytes, "commas": "{:,}".format}
    facts, findings = stats(tape, by="line"), check(tape).findings
    try:
        suggestions = suggest_functions(tape)
    except (IncompleteTapeError, LowLevelFunctionError):
        suggestions = []  # the findings say why
    frames = [
        [printable(f) if type(f) is str else f for f in astuple(frame)] for frame in frames_of(tape)
    ]
    page = environment.get_template("page.html").render(
        title=title,
        stats=facts,
        frames=frames,
        files=annotated_files(tape, facts.sites or []),
        suggestions=suggestions,
        findings=findings[:MAX_FINDINGS],
        tally=tally_of(findings),
        names=PART_NAMES | SCHEME_NAMES | STRATEGY_NAMES,
    )
    if path is not None:
        with replacing(path) as file:
            file.write(page.encode())
    return page
