"""The report's source listing."""

import textwrap
from dataclasses import dataclass

import pygments
from markupsafe import Markup
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ...analysis.grouping import SiteCost
from ...tape import Tape
from ..terminal import printable

LONGEST_LINE = 500


@dataclass
class SourceLine:
    number: int
    code: Markup
    anchor: str
    statements: int = 0
    jacobian_bytes: int = 0
    primal_bytes: int = 0


@dataclass
class SourceFile:
    name: str
    is_library: bool
    lines: dict[int, SourceLine]

    @property
    def bytes(self) -> int:
        return sum(line.jacobian_bytes for line in self.lines.values())


def annotated_files(tape: Tape, costs: list[SiteCost]) -> dict[str, SourceFile]:
    """The user's files first, and then the costliest. A tape has only the lines that ran."""
    sites, lexer, formatter = tape.sites, PythonLexer(stripnl=False), HtmlFormatter(nowrap=True)
    own = {sites.innermost(site).file for site in sites.own}
    texts: dict[str, dict[int, str]] = {sites.innermost(k).file: {} for k in range(1, len(sites))}
    for at in sites.locations:
        if at.file in texts:
            texts[at.file][at.line] = printable(at.text[:LONGEST_LINE].expandtabs(4))
    files = {}
    for index, (name, lines) in enumerate(texts.items()):
        numbers = sorted(lines)
        dedented = textwrap.dedent("\n".join(lines[n] for n in numbers)).split("\n")
        # Line by line: with the gaps between them, a bracket or a string may never close.
        codes = (Markup(pygments.highlight(text, lexer, formatter).rstrip()) for text in dedented)
        rows = {
            n: SourceLine(n, code, f"f{index}-{n}") for n, code in zip(numbers, codes, strict=True)
        }
        files[name] = SourceFile(name, name not in own, rows)
    for cost in costs:
        if cost.file in files and (line := files[cost.file].lines.get(cost.line or 0)):
            line.statements += cost.statements
            line.jacobian_bytes += cost.jacobian_bytes
            line.primal_bytes += cost.primal_bytes
    return dict(sorted(files.items(), key=lambda item: (item[1].is_library, -item[1].bytes)))
