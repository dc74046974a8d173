"""What a tape costs, and where."""

from itertools import pairwise

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ..analysis.checkpointing import WORTH_CHECKPOINTS
from ..analysis.grouping import SiteCost
from ..analysis.memory import Stats
from .terminal import AnnotatedTable, bar, human_bytes, literal, plural, stacked, table

STRATEGY_NAMES = {"primal": "primal value", "jacobian": "Jacobian"}
SCHEME_NAMES = {"linear": "linear", "reuse": "reused"}
PART_NAMES = {
    "heads": "statement heads",
    "arguments": "arguments",
    "passive_values": "passive values",
    "constants": "constants",
    "low_level_functions": "low-level functions",
}
# Where there are many different counts of arguments, the rows start at these.
BUCKETS = (1, 2, 3, 4, 5, 9, 17, 33, 65, 129, 254)
MAX_SITES = 15


def stats_report(stats: Stats, name: str, by: str | None) -> RenderableType:
    return stacked(
        summary(stats, name),
        cost_table(stats),
        Text(stats.verdict, "bold"),
        checkpointing_table(stats),
        distribution_table(stats) if stats.statements else None,
        calls_table(stats) if stats.low_level_functions else None,
        sites_table(stats.sites, str(by)) if stats.sites else None,
    )


def summary(stats: Stats, name: str) -> RenderableType:
    kind = f"{STRATEGY_NAMES[stats.strategy]} tape, {SCHEME_NAMES[stats.identifiers]} identifiers"
    if stats.file_bytes is not None:
        kind += f", {human_bytes(stats.file_bytes)} on disk"
    entries = {
        "statement": stats.statements,
        "input": stats.inputs,
        "output": stats.outputs,
        "guard": stats.guards,
    }
    operands = {
        "active argument": stats.arguments.active,
        "passive value": stats.arguments.passive,
        "constant": stats.arguments.constant,
    }
    return Group(
        Text.assemble(literal(name, "bold"), f": {kind}"),
        *(
            Text(
                ", ".join(
                    plural(count, noun) for noun, count in counts.items() if count is not None
                )
            )
            for counts in (entries, operands)
        ),
    )


def cost_table(stats: Stats) -> Table:
    kinds = [
        (strategy, scheme) for strategy in ("jacobian", "primal") for scheme in ("reuse", "linear")
    ]
    costs = [stats.strategies[strategy][scheme] for strategy, scheme in kinds]
    result = table(
        f"bytes\n({stats.layout})" if stats.layout != "codipack2" else "bytes",
        *(f">{STRATEGY_NAMES[strategy]}\n{SCHEME_NAMES[scheme]}" for strategy, scheme in kinds),
    )
    for part in costs[0].parts:
        if part == "low_level_functions" and not stats.low_level_functions:
            continue
        sizes = (cost.parts[part] for cost in costs)
        result.add_row(PART_NAMES[part], *("unknown" if n is None else f"{n:,}" for n in sizes))
    signs = ["≥ " if cost.lower_bound else "" for cost in costs]
    signed = list(zip(signs, costs, strict=True))
    result.add_row("tape", *(f"{sign}{cost.bytes:,}" for sign, cost in signed), style="bold")
    if stats.statements:
        result.add_row(
            "  per statement", *(f"{s}{cost.bytes_per_statement:,.1f}" for s, cost in signed)
        )
    result.add_row("plus vectors", *(f"{cost.vector_bytes:,}" for cost in costs))
    return result


def checkpointing_table(stats: Stats) -> RenderableType:
    live = stats.live_state
    line = Text(f"The largest live state is {plural(live.count, 'value')}: {live.bytes:,} bytes.")
    schemes = [s for s in stats.checkpointing if not stats.strategies[s.strategy].reuse.lower_bound]
    if not schemes or stats.strategies.jacobian.reuse.bytes < WORTH_CHECKPOINTS:
        return line
    result = table("with checkpoints", ">extra sweeps", ">checkpoints", ">stretches", ">bytes")
    for scheme in schemes:
        counts = (scheme.extra_sweeps, scheme.checkpoints, scheme.stretches, scheme.bytes)
        result.add_row(STRATEGY_NAMES[scheme.strategy], *(f"{count:,}" for count in counts))
    return stacked(line, result)


def distribution_table(stats: Stats) -> Table:
    counts = stats.argument_distribution
    rows = {str(arguments): count for arguments, count in counts.items()}
    if len(rows) > len(BUCKETS):
        rows = {
            f"{low}-{high - 1}" if high > low + 1 else str(low): count
            for low, high in pairwise(BUCKETS)
            if (count := sum(counts.get(n, 0) for n in range(low, high)))
        }
    result = table(">arguments", ">statements", ">share", "")
    for arguments, count in rows.items():
        share = count / stats.statements
        result.add_row(arguments, f"{count:,}", f"{share:.1%}", bar(share, 24))
    return result


def calls_table(stats: Stats) -> Table:
    result = table("low-level function", ">calls", ">payload bytes", ">out of line")
    for cost in stats.low_level_functions:
        counts = (cost.calls, cost.payload_bytes, cost.out_of_line_bytes)
        result.add_row(literal(cost.function), *(f"{count:,}" for count in counts))
    return result


def sites_table(sites: list[SiteCost], by: str) -> RenderableType:
    total = sum(site.jacobian_bytes for site in sites)
    has_source = any(site.file for site in sites)
    by = by if has_source else "shape"
    result = AnnotatedTable(by, "statements", "Jacobian", "primal value", "share")
    for site in sites[:MAX_SITES]:
        place = f"{site.file}:{site.line}" if site.file else "(no source line)"
        title, detail = (place, site.text) if by == "line" else (site.function or place, place)
        if not has_source and site.text:
            title, detail = (site.text, None) if len(site.text) < 32 else ("", site.text)
        counts = (f"{n:,}" for n in (site.statements, site.jacobian_bytes, site.primal_bytes))
        result.add_row(title, *counts, f"{site.jacobian_bytes / total:.1%}", detail=detail)
    if len(sites) <= MAX_SITES:
        return result
    rest = sum(site.jacobian_bytes for site in sites[MAX_SITES:]) / total
    more = plural(len(sites) - MAX_SITES, f"more {by}")
    return Group(result, Text(f"{more}, with {rest:.1%} of the bytes: see --json.", "dim"))
