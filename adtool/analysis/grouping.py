"""Where a tape's bytes go: by line or by function."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..tape import Location, Tape
from ..tape.byte_model import Layout
from ..tape.notation import describe_shape
from .facts import Facts
from .tally import Tally

Grouping: TypeAlias = Literal["line", "function"]
GROUPINGS = get_args(Grouping)


@dataclass(frozen=True, eq=False)
class SiteCost(Facts):
    """A line, or a function without its callees. The bytes are those with reused identifiers."""

    file: str | None
    line: int | None
    function: str | None
    statements: int
    jacobian_bytes: int
    primal_bytes: int
    text: str | None


def group_locations(
    locations: tuple[Location, ...], by: Grouping
) -> tuple[list[int], list[Location]]:
    """The group of each location, and the location that stands for each group."""
    indices: dict[tuple[str, str, int], int] = {}
    groups, leaders = [], list[Location]()
    for location in locations:
        key = (location.file, location.function, location.line if by == "line" else 0)
        if by == "function":
            line = location.function_line
            location = Location(location.file, line, location.function, line)
        group = indices.setdefault(key, len(leaders))
        if group == len(leaders):
            leaders.append(location)
        elif location.line < leaders[group].line:  # a comprehension begins after its function
            leaders[group] = location
        groups.append(group)
    return groups, leaders


def shape_costs(tape: Tape, layout: Layout) -> list[SiteCost]:
    """For a tape without sites: by expression, or by the number of arguments."""
    tally = Tally.by_head(tape).grouped(tape.heads.shape, len(tape.heads.shapes))
    columns = (tally.statements, tally.bytes("jacobian", layout), tally.bytes("primal", layout))
    costs = [
        SiteCost(None, None, None, int(count), int(jacobian), int(primal), describe_shape(shape))
        for shape, count, jacobian, primal in zip(tape.heads.shapes, *columns, strict=True)
        if count
    ]
    return sorted(costs, key=lambda cost: -cost.jacobian_bytes)


def site_costs(tape: Tape, tally: Tally, by: Grouping, layout: Layout) -> list[SiteCost]:
    """The costliest first."""
    if len(tape.sites) == 1 and not tape.has_calls:
        return shape_costs(tape, layout)
    groups, leaders = group_locations(tape.sites.locations, by)
    tally = tally.grouped(np.array(groups)[tape.sites.location], len(leaders))
    columns = (tally.statements, tally.bytes("jacobian", layout), tally.bytes("primal", layout))
    costs = [
        SiteCost(
            at.file or None, at.line or None, at.function or None, *counts, at.text.strip() or None
        )  # type: ignore[call-arg]
        for at, *counts in zip(leaders, *(column.tolist() for column in columns), strict=True)
        if any(counts)
    ]
    return sorted(costs, key=lambda cost: (-cost.jacobian_bytes, cost.file or "", cost.line or 0))
