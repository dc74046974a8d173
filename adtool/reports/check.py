"""The findings of a check."""

from collections import Counter

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from ..analysis.checks import CheckResult
from ..analysis.checks.findings import SEVERITIES, Finding
from .terminal import literal, one_line, plural, stacked

STYLES = {"error": "bold red", "warning": "bold yellow", "note": "bold blue"}
MAX_OF_A_KIND = 5


def finding_report(finding: Finding) -> RenderableType:
    place = f"  {finding.file}:{finding.line}" if finding.file else ""
    place += f" in {finding.library}" if finding.library else ""
    heading = Text.assemble(
        (finding.severity, STYLES[finding.severity]), f" {finding.kind}", literal(place, "cyan")
    )
    source = [one_line(f"│ {finding.source}", "dim")] if finding.source else []
    return Group(heading, Padding(Group(*source, literal(finding.message)), (0, 0, 0, 2)))


def tally_of(findings: list[Finding]) -> str:
    counts = Counter(finding.severity for finding in findings)
    return ", ".join(plural(counts[severity], severity) for severity in SEVERITIES)


def check_report(result: CheckResult) -> RenderableType:
    seen, parts = Counter[str](), []
    for finding in result.findings:
        seen[finding.kind] += 1
        if seen[finding.kind] <= MAX_OF_A_KIND:
            parts.append(finding_report(finding))
    left_out = len(result.findings) - len(parts)
    verdict = Text.assemble(
        ("Passed", "bold green") if result.ok else ("Failed", "bold red"),
        f": {tally_of(result.findings)}.",
        f" --json has the {left_out:,} that are not shown." if left_out else "",
    )
    return stacked(*parts, verdict)
