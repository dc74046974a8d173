"""What has changed between two tapes."""

from rich.console import Group, RenderableType
from rich.text import Text

from ..analysis.differences import Diff, LineChange, Parting
from .listing import EntryRows, place_of
from .preacc import size_table
from .terminal import AnnotatedTable, literal, stacked

MAX_LINES = 15


def changes_table(changes: list[LineChange]) -> RenderableType:
    result = AnnotatedTable("line", "statements", "bytes")
    for change in changes[:MAX_LINES]:
        place = f"{change.file}:{change.line}" if change.file else "(no source line)"
        result.add_row(place, f"{change.statements:+,}", f"{change.bytes:+,}", detail=change.text)
    more = [Text(f"{len(changes) - MAX_LINES:,} more: see --json.", "dim")]
    return Group(result, *(more if len(changes) > MAX_LINES else []))


def parting_report(title: str, parting: Parting, *, is_exact: bool = False) -> RenderableType:
    entries = {"A": parting.a, "B": parting.b}
    number = next((f" at statement {entry.number:,}" for entry in entries.values() if entry), "")
    parts: list[RenderableType] = [
        Text.assemble((f"{title}{number}. ", "bold"), literal(parting.what))
    ]
    for side, entry in entries.items() if number else ():
        if entry is None:
            parts.append(Text(f"  {side}  has ended"))
        else:
            parts += [
                *([place_of(entry)] if entry.file else []),
                EntryRows(entry, f"  {side}", is_exact=is_exact),
            ]
    return Group(*parts)


def diff_report(diff: Diff) -> RenderableType:
    if diff.same:
        return Text("The tapes hold the same statements and the same numbers.")
    return stacked(
        size_table(diff.a, diff.b, ("A", "B")),
        changes_table(diff.lines) if diff.lines else None,
        parting_report("The structure parts", diff.structure) if diff.structure else None,
        parting_report("The values part", diff.values, is_exact=True) if diff.values else None,
    )
