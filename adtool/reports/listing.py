"""A tape's entries, under the lines of source that made them."""

from collections import defaultdict
from collections.abc import Iterator

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.segment import Segment
from rich.text import Text

from ..analysis.listing import ListedEntry, Listing
from .terminal import literal, one_line

MAX_PARTIALS = 12
STYLES = {"statement": "bold", "guard": "yellow", "call": "bold magenta", "unlisted": "red"}


def facts_of(entry: ListedEntry, is_exact: bool) -> str:
    long, short = ("", "") if is_exact else (".10g", ".6g")
    facts = [
        f"{name} {entry[name]:{long}}" for name in ("value", "adjoint") if entry[name] is not None
    ]
    sums = defaultdict[str, float](float)
    for name, partial in zip(entry.names, entry.partials or [], strict=False):
        sums[name] += partial
    partials = [f"∂{name}={partial:{short}}" for name, partial in sums.items()]
    if len(partials) > MAX_PARTIALS:
        partials[MAX_PARTIALS:] = [f"and {len(partials) - MAX_PARTIALS} more"]
    return "  ".join(facts + partials)


class EntryRows:
    """`margin` stands at the left. A table for each entry would take a millisecond to lay out."""

    def __init__(self, entry: ListedEntry, margin: str, *, is_exact: bool = False) -> None:
        self._entry, self._margin, self._is_exact = entry, margin, is_exact

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        entry, margin = self._entry, f"{self._margin}  "
        text = f"guard {entry.text}" if entry.kind == "guard" else entry.text
        rows = [literal(text, STYLES.get(entry.kind, ""))]
        if entry.outputs:
            rows[0].append_text(literal(f"  → {', '.join(entry.outputs)}", "not bold green"))
        if facts := facts_of(entry, self._is_exact):
            rows.append(literal(facts, "dim"))
        room = max(options.max_width - len(margin), 8)
        for row in rows:
            for line in [row] if row.cell_len <= room else row.wrap(console, room, overflow="fold"):
                yield Segment(margin, console.get_style("dim"))
                segments = line.render(console, end="\n")
                yield from Segment.apply_style(segments, console.get_style(row.style or "none"))
                margin = " " * len(margin)


def place_of(entry: ListedEntry) -> Text:
    place = one_line(f"{entry.file}:{entry.line}", "cyan")
    return place.append_text(literal(f"  {entry.source or ''}", "not bold default"))


def region_changes(before: list[str], now: list[str]) -> list[str]:
    ends = [f"╰─ end of {name}" for name in reversed(before) if name not in now]
    return ends + [f"╭─ region {name}" for name in now if name not in before]


def listing_parts(entries: list[ListedEntry]) -> Iterator[RenderableType]:
    width, place, regions = len(str(entries[-1].number)) + 2, None, list[str]()
    for entry in [*entries, None]:
        now = entry.regions if entry else []
        yield from (literal(line, "blue") for line in region_changes(regions, now))
        if entry is None:
            return
        if entry.file and ((entry.file, entry.line) != place or now != regions):
            yield place_of(entry)
        place, regions = (entry.file, entry.line), now
        yield EntryRows(
            entry, (str(entry.number) if entry.kind == "statement" else "").rjust(width)
        )


def listing_report(listing: Listing) -> RenderableType:
    if not listing.entries:
        return Text("No statement is selected.")
    last = listing.entries[-1]
    more = (
        f"There is more: --range {last.number + (last.kind == 'statement')}: goes on, and --all"
        " lists everything."
    )
    return Group(
        *listing_parts(listing.entries), *([Text(f"\n{more}", "dim")] if listing.more else [])
    )
