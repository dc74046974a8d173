"""A tape as a graph: a node for each statement, or for each line or function."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from ..errors import OptionError, check_option
from ..tape import Tape
from ..tape.byte_model import call_bytes
from ..tape.notation import describe_shape
from .facts import Facts
from .grouping import GROUPINGS, Grouping, group_locations
from .inspection import Inspection, shown
from .listing import ListedEntry, Lister
from .selection import Selection
from .tally import Tally

SMALL_SELECTION = 60
MAX_STATEMENTS = 2000
MAX_GROUPS = 50


@dataclass(frozen=True, eq=False)
class Node(Facts):
    name: str
    kind: str
    """`input`, `output`, `outside`, an entry's kind, or `group`."""
    label: str
    detail: str = ""
    bytes: int | None = None


@dataclass(frozen=True, eq=False)
class Edge(Facts):
    source: str
    target: str
    label: str = ""


@dataclass(frozen=True)
class Graph:
    by: str
    nodes: list[Node]
    edges: list[Edge]


def graph(
    tape: Tape,
    *,
    by: Grouping | Literal["statement"] | None = None,
    start: int = 0,
    stop: int | None = None,
    line: str | int | None = None,
    function: str | None = None,
    output: str | None = None,
) -> Graph:
    """Of the entries that `show` would list. Unless `by` says, a small selection gets
    statements."""
    check_option("by", by, ("statement", *GROUPINGS, None))
    inspection, selection = Inspection(tape), Selection(start, stop, line, function, output)
    size = sum(
        int(chosen.entries.sum()) + chosen.has_call for chosen in selection.of(inspection.tape)
    )
    if by == "statement" and size > MAX_STATEMENTS:
        raise OptionError(
            f"The selection has {size:,} entries, and {MAX_STATEMENTS:,} can be drawn."
            " Narrow it, or draw it by line."
        )
    if by == "statement" or (by is None and size <= SMALL_SELECTION):
        return statement_graph(inspection, list(Lister(inspection).entries(selection)))
    return group_graph(inspection, selection, by or "line")


def statement_graph(inspection: Inspection, entries: list[ListedEntry]) -> Graph:
    nodes, edges, makers = dict[str, Node](), list[Edge](), dict[int, str]()
    for index, entry in enumerate(entries):
        name = f"entry {index}"
        facts = [f"= {shown(entry.value)}"] if entry.value is not None else []
        facts += [f"{entry.file}:{entry.line}"] if entry.file else []
        nodes[name] = Node(name, entry.kind, entry.text, "   ".join(facts))
        labels: dict[str, str] = {}
        for k, argument in enumerate(entry.arguments):
            source = makers.get(argument)
            if source is None:
                source = inspection.name(argument)
                kind = "input" if inspection.inputs.of(argument) else "outside"
                if entry.kind == "call":  # one node for a whole matrix
                    source = source.partition("[")[0] if kind == "input" else "earlier values"
                label, source = source, f"{kind} {source}"
                nodes[source] = Node(source, kind, label)
            partials = [f"{entry.partials[k]:.4g}"] if entry.partials else []
            labels[source] = ", ".join([*filter(None, [labels.get(source)]), *partials])
        edges += (Edge(source, name, label) for source, label in labels.items())
        makers |= dict.fromkeys(entry.results, name)
        for label in entry.outputs:
            nodes[f"output {label}"] = Node(f"output {label}", "output", label)
            edges.append(Edge(name, f"output {label}"))
    return Graph("statement", list(nodes.values()), edges)


def group_graph(inspection: Inspection, selection: Selection, by: Grouping) -> Graph:
    """An edge counts the arguments that flow along it."""
    tape, heads = inspection.tape, inspection.tape.heads
    if len(tape.sites) > 1:
        groups, leaders = group_locations(tape.sites.locations, by)
        of_site = np.array(groups)[tape.sites.location]
        of_head = of_site[heads.site]
        titles = [
            (str(at), at.text.strip()) if by == "line" else (at.function, str(at)) for at in leaders
        ]
    else:
        of_site, of_head = np.zeros(1, int), heads.shape.astype(int)
        titles = [(describe_shape(shape), "") for shape in heads.shapes]
    assigns, counts = heads.assigns, heads.count("arguments")
    maker = np.concatenate([[0], *(of_head[c.heads[assigns[c.heads]]] for c in tape.chunks)])
    for index, variable in enumerate(tape.inputs.values()):
        maker[variable.identifiers] = len(titles) + index
    width = len(titles) + len(tape.inputs)

    flows, head_counts, sizes = Counter[int](), np.zeros(len(heads), np.int64), np.zeros(width, int)
    for chosen in selection.of(tape):
        chunk = tape.chunks[chosen.index]
        kept = chosen.entries & assigns[chunk.heads]
        head_counts += np.bincount(chunk.heads[kept], minlength=len(heads))
        readers = np.repeat(of_head[chunk.heads[kept]], counts[chunk.heads[kept]])
        pairs = maker[chunk.arguments[np.repeat(kept, counts[chunk.heads])]] * width + readers
        if chunk.call and chosen.has_call:
            reads, group = chunk.call.reads, of_site[chunk.call.site]
            pairs = np.append(pairs, maker[reads[reads != 0]] * width + group)
            sizes[group] += call_bytes(chunk.call.sizes["jacobian"])
        flows.update(dict(zip(*(part.tolist() for part in np.unique_counts(pairs)), strict=True)))
    sizes += Tally.by_head(tape, head_counts).grouped(of_head, width).bytes()

    largest = [g for g in np.argsort(-sizes, stable=True)[:MAX_GROUPS].tolist() if sizes[g]]
    nodes = {
        g: Node(f"group {g}", "group", titles[g][0], titles[g][1], int(sizes[g]))
        for g in sorted(largest)
    }
    nodes |= {len(titles) + k: Node(f"input {n}", "input", n) for k, n in enumerate(tape.inputs)}
    rest = Node("rest", "outside", "all else", "", int(sizes.sum() - sizes[largest].sum()) or None)
    by_name = Counter[tuple[str, str]]()
    shown_nodes = {node.name: node for node in nodes.values() if node.kind == "group"}
    for pair, count in flows.items():
        source, target = (nodes.get(group, rest) for group in divmod(pair, width))
        shown_nodes |= {source.name: source, target.name: target}
        by_name[source.name, target.name] += count
    for name, variable in islice(tape.outputs.items(), MAX_GROUPS):
        makers = maker[variable.identifiers[variable.identifiers != 0]]
        for group, count in zip(*(part.tolist() for part in np.unique_counts(makers)), strict=True):
            if group in nodes:
                shown_nodes |= {
                    nodes[group].name: nodes[group],
                    f"output {name}": Node(f"output {name}", "output", name),
                }
                by_name[nodes[group].name, f"output {name}"] += count
    edges = [Edge(*ends, f"{count:,}") for ends, count in by_name.items()]
    return Graph(by, list(shown_nodes.values()), edges)
