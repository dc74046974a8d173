"""A listing of any length as plain text, block by block. It reads as the short one does."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..analysis.blocks import Block, Group
from ..analysis.listing import BLOCK_ENTRIES, ListedEntry, Lister
from ..analysis.selection import Selection
from ..formats.tables.results import to_plain
from .listing import MAX_PARTIALS, region_changes
from .terminal import UNPRINTABLE, printable

PARTIAL = "\1"  # stands for ∂, as text is formatted faster while it is ASCII


def group_lines(block: Block, group: Group, width: int, before: Any, after: Any) -> Iterator[str]:
    """One format for each entry, filled from columns."""
    rows, is_guard = group.rows, group.shape.role == "guard"
    is_numbered = group.shape.role == "statement"
    margin = f"%{width}d  " if is_numbered else " " * (width + 2) + "guard " * is_guard
    columns = [before[rows].tolist(), *[block.numbers[rows].tolist()] * is_numbered, *group.leaves]
    columns.append(after[rows].tolist())
    facts = []
    for name, numbers in () if is_guard else (("value", block.values), ("adjoint", block.adjoints)):
        if numbers is not None:
            facts.append(f"{name} %.10g")
            columns.append(numbers[rows].tolist())
    if group.partials is not None:
        distinct = list(dict.fromkeys(group.firsts))
        for first in distinct[:MAX_PARTIALS]:
            with np.errstate(all="ignore"):
                total = group.partials[:, np.equal(group.firsts, first)].sum(1)
            is_fixed = (total == total[0]).all()  # as that of a term is
            facts.append(f"{PARTIAL}%s=" + (f"{total[0]:.6g}" if is_fixed else "%.6g"))
            columns += [group.names[first]] if is_fixed else [group.names[first], total.tolist()]
        facts += [f"and {len(distinct) - MAX_PARTIALS} more"] * (len(distinct) > MAX_PARTIALS)
    second = f"{' ' * (width + 2)}{'  '.join(facts)}\n" if facts else ""
    return map(f"%s{margin}{group.template}%s\n{second}".__mod__, zip(*columns, strict=True))


class LongListing:
    def __init__(self, lister: Lister) -> None:
        self._lister, self._tape = lister, lister.inspection.tape
        self._width = len(str(max(self._tape.statements - 1, 0))) + 2
        self._place, self._regions = "", list[str]()
        places = [
            f"{at}  {at.text.strip()}".rstrip() if at.file else ""
            for at in self._tape.sites.locations
        ]
        self._places = np.array([own and printable(own) + "\n" for own in places], object)
        names = [*self._tape.inputs, *self._tape.outputs]
        self._has_odd_names = any(map(UNPRINTABLE.search, names))

    def _heading(self, place: str, regions: list[str]) -> str:
        changes = "".join(f"{printable(line)}\n" for line in region_changes(self._regions, regions))
        is_new = place != self._place or changes
        self._place, self._regions = place, regions
        return changes + (place if is_new else "")

    def _call(self, entry: ListedEntry) -> str:
        place = printable(f"{entry.file}:{entry.line}  {entry.source or ''}".rstrip()) + "\n"
        heading = self._heading(place if entry.file else "", entry.regions)
        return f"{heading}{' ' * (self._width + 2)}{printable(entry.text)}\n"

    def _block(self, block: Block) -> str:
        places = self._places[self._tape.sites.location[block.sites]]
        before, after, lines = np.full((3, len(places)), "", object)
        before[1:] = np.where(places[1:] != places[:-1], places[1:], "")
        regions = self._lister.regions_at(block.positions)
        for row in [0, *(1 + np.flatnonzero(np.diff(regions, axis=0).any(1))).tolist()]:
            self._place = places[row - 1] if row else self._place
            before[row] = self._heading(
                places[row], self._lister.region_names(regions[row].tolist())
            )
        self._place = places[-1]
        for row, names in block.outputs().items():
            after[row] = printable(f"  → {', '.join(names)}")
        for group in block.groups():
            if self._has_odd_names:
                for column in (*group.leaves, *group.names):
                    column[:] = [printable(x) if isinstance(x, str) else x for x in column]
            lines[group.rows] = list(group_lines(block, group, self._width, before, after))
        return "".join(lines.tolist()).replace(PARTIAL, "∂")

    def text(self, selection: Selection) -> Iterator[str]:
        is_empty = True
        for part in self._lister.parts(selection):
            is_empty = False
            yield self._block(part) if isinstance(part, Block) else self._call(part)
        yield "No statement is selected.\n" if is_empty else self._heading("", [])


def json_pieces(lister: Lister, selection: Selection, warnings: list[str]) -> Iterator[str]:
    def encoded(entry: ListedEntry) -> str:
        try:
            return encoder.encode(vars(entry))
        except ValueError:  # a number is not finite
            return encoder.encode(to_plain(entry))

    encoder, entries, comma = json.JSONEncoder(allow_nan=False), lister.entries(selection), ""
    yield f'{{"warnings": {json.dumps(warnings)}, "entries": ['
    while part := list(islice(entries, BLOCK_ENTRIES)):
        yield comma + ", ".join(map(encoded, part))
        comma = ", "
    yield '], "more": false}\n'
