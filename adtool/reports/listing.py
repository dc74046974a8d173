"""A tape's entries, under the lines of source that made them."""

from collections import defaultdict
from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ..analysis.listing import ListedEntry, Listing
from .terminal import literal, one_line

MAX_PARTIALS = 12
STYLES = {"statement": "bold", "guard": "yellow", "call": "bold magenta", "unlisted": "red"}


def facts_of(entry: ListedEntry) -> str:
    facts = [
        f"{name} {entry[name]:.10g}" for name in ("value", "adjoint") if entry[name] is not None
    ]
    sums = defaultdict[str, float](float)
    for name, partial in zip(entry.names, entry.partials or [], strict=False):
        sums[name] += partial
    partials = [f"∂{name}={partial:.6g}" for name, partial in sums.items()]
    if len(partials) > MAX_PARTIALS:
        partials[MAX_PARTIALS:] = [f"and {len(partials) - MAX_PARTIALS} more"]
    return "  ".join(facts + partials)


def entry_rows(entry: ListedEntry, margin: str) -> Table:
    """`margin` is what stands at the left, and says how wide that column is."""
    rows = Table.grid(padding=(0, 2, 0, 0))
    rows.add_column(justify="right", no_wrap=True, style="dim")
    rows.add_column(overflow="fold")
    text = literal(
        f"guard {entry.text}" if entry.kind == "guard" else entry.text, STYLES.get(entry.kind, "")
    )
    if entry.outputs:
        text.append_text(literal(f"  → {', '.join(entry.outputs)}", "not bold green"))
    rows.add_row(margin, text)
    if facts := facts_of(entry):
        rows.add_row("", literal(facts, "dim"))
    return rows


def place_of(entry: ListedEntry) -> Text:
    place = one_line(f"{entry.file}:{entry.line}", "cyan")
    return place.append_text(literal(f"  {entry.source or ''}", "not bold default"))


def listing_parts(entries: list[ListedEntry]) -> Iterator[RenderableType]:
    width, place, regions = len(str(entries[-1].number)) + 2, None, list[str]()
    for entry in [*entries, None]:
        now = entry.regions if entry else []
        for name in reversed([name for name in regions if name not in now]):
            yield literal(f"╰─ end of {name}", "blue")
        for name in (name for name in now if name not in regions):
            yield literal(f"╭─ region {name}", "blue")
        if entry is None:
            return
        if entry.file and ((entry.file, entry.line) != place or now != regions):
            yield place_of(entry)
        place, regions = (entry.file, entry.line), now
        yield entry_rows(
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
