"""The look that all terminal reports share."""

import re
from typing import Any

from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

# Control characters, and those that reorder text, would let a name rewrite the screen.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
RULE_UNDER_HEAD = box.Box("    \n    \n ── \n    \n    \n    \n    \n    \n")
EIGHTHS = " ▏▎▍▌▋▊▉█"


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def printable(text: object) -> str:
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text).replace("\t", " "))


def literal(text: object, style: str = "") -> Text:
    """Text from a tape or a file, shown as it is."""
    return Text(printable(text), style)


def one_line(text: object, style: str = "") -> Text:
    return Text(printable(text), style, no_wrap=True, overflow="ellipsis")


def table(*columns: str, **options: Any) -> Table:
    """A heading that begins with `>` makes a column of numbers, which are never cut."""
    result = Table(
        box=RULE_UNDER_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        border_style="dim",
        **options,
    )
    for heading in columns:
        if heading.startswith(">"):
            result.add_column(heading[1:], justify="right", no_wrap=True)
        else:
            result.add_column(heading, overflow="fold")
    return result


class AnnotatedTable:
    """A name and its numbers to a row. Under each, a detail has the full width."""

    def __init__(self, *headings: str) -> None:
        self._rows: list[tuple[tuple[str, ...], str | None]] = [(headings, None)]

    def add_row(self, name: str, *numbers: str, detail: str | None = None) -> None:
        self._rows.append(((printable(name), *numbers), detail))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        columns = zip(*(cells for cells, _ in self._rows), strict=True)
        longest, *widths = (max(map(cell_len, column)) for column in columns)
        numbers_width = sum(widths) + 2 * len(widths)
        room = max(min(longest, options.max_width - numbers_width), 8)
        for index, ((name, *numbers), detail) in enumerate(self._rows):
            if cell_len(name) > room:  # the end of a path says the most
                name = "…" + set_cell_size(name[::-1], room - 1)[::-1]
            figures = "".join(f"  {n:>{width}}" for n, width in zip(numbers, widths, strict=True))
            style = "" if index else "bold"
            yield Text.assemble((set_cell_size(name, room), "bold"), (figures, style))
            if index == 0:
                yield Text("─" * (room + numbers_width), "dim")
            if detail:
                yield one_line(f"  {detail}", "dim")


def stacked(*parts: RenderableType | None) -> Group:
    """The parts that are present, with an empty line between them."""
    spaced = [item for part in parts if part is not None for item in (Text(), part)]
    return Group(*spaced[1:])


def bar(share: float, width: int = 12) -> Text:
    full, rest = divmod(max(round(share * width * 8), share > 0), 8)
    return Text(EIGHTHS[-1] * full + EIGHTHS[rest].strip(), "cyan", no_wrap=True)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def human_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if abs(count) < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


def show(report: RenderableType, *, stderr: bool = False) -> None:
    """Print without the spaces that pad a table's last column."""
    target = console(stderr=stderr)
    with target.capture() as capture:
        target.print(Group(report))
    text = re.sub(r" +$", "", capture.get(), flags=re.MULTILINE)
    target.file.write(text.encode(target.encoding, "replace").decode(target.encoding))
    target.file.flush()
