"""A tape as a graph: a node for each statement, or for each line or function."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..display import Displayed
from ..errors import OptionError, check_option
from ..formats.files import takes_path
from ..tape import Tape
from ..tape.byte_model import call_bytes
from ..tape.notation import describe_shape
from .facts import Facts
from .grouping import GROUPINGS, Grouping, group_locations
from .inspection import Inspection, shown
from .listing import ListedEntry, Lister
from .model_names import ModelNames
from .selection import Selection
from .tally import Tally

SMALL_SELECTION = 60
MAX_STATEMENTS = 2000
MAX_GROUPS = 50
FEW_LINES = 12


@dataclass(frozen=True, eq=False)
class Node(Facts):
    name: str
    kind: str
    """`input`, `output`, `outside`, an entry's kind, or `group`."""
    label: str
    detail: str = ""
    bytes: int | None = None
    cluster: str = ""
    """A line's function, or a function's file."""


@dataclass(frozen=True, eq=False)
class Edge(Facts):
    source: str
    target: str
    label: str = ""
    weight: int = 1
    """How many arguments flow along it."""


@dataclass(frozen=True)
class Graph(Displayed):
    by: str
    nodes: list[Node]
    edges: list[Edge]


@takes_path
def graph(
    tape: Tape,
    *,
    by: Grouping | Literal["statement"] | None = None,
    start: int = 0,
    stop: int | None = None,
    line: str | int | None = None,
    function: str | None = None,
    output: str | None = None,
    fold: bool = False,
    names: bool = False,
) -> Graph:
    """Of the entries that `show` would list. Unless `by` says, a small selection gets statements,
    and one of many lines gets functions."""
    check_option("by", by, ("statement", *GROUPINGS, None))
    selection = Selection(start, stop, line, function, output)
    inspection = Inspection.of(selection.folded(tape, fold))
    if names:
        inspection.model_names = ModelNames(inspection.tape, tape.sites)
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
    result = group_graph(inspection.tape, selection, by or "line")
    lines = [node.cluster for node in result.nodes if node.kind == "group"]
    is_tangled = by is None and len(lines) > FEW_LINES and len(set(lines)) > 1
    return group_graph(inspection.tape, selection, "function") if is_tangled else result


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


class Groups:
    """The lines or functions of a tape, or its shapes if it has no sites. Its inputs come last."""

    def __init__(self, tape: Tape, by: Grouping) -> None:
        heads = tape.heads
        self.titles: list[tuple[str, str, str]]
        """A label, a detail and a cluster for each."""
        if len(tape.sites) > 1:
            groups, leaders = group_locations(tape.sites.locations, by)
            self.of_site = np.array(groups)[tape.sites.location]
            self.of_head = self.of_site[heads.site]
            self.titles = [
                (str(at), at.text.strip(), at.function)
                if by == "line"
                else (at.function, str(at), at.file)
                for at in leaders
            ]
        else:
            self.of_site, self.of_head = np.zeros(1, int), heads.shape.astype(int)
            self.titles = [(describe_shape(shape), "", "") for shape in heads.shapes]
        made = (self.of_head[chunk.heads[heads.assigns[chunk.heads]]] for chunk in tape.chunks)
        self.of_identifier = np.concatenate([[0], *made])
        for index, variable in enumerate(tape.inputs.values()):
            self.of_identifier[variable.identifiers] = len(self.titles) + index
        self.count = len(self.titles) + len(tape.inputs)


def counted(items: NDArray[Any]) -> dict[int, int]:
    return dict(zip(*(part.tolist() for part in np.unique_counts(items)), strict=True))


def measure_groups(
    tape: Tape, selection: Selection, groups: Groups
) -> tuple[NDArray[np.int64], dict[tuple[int, int], int]]:
    """Each group's bytes, and how many arguments flow from one group to another."""
    heads, maker, width = tape.heads, groups.of_identifier, groups.count
    counts = heads.count("arguments")
    flows, head_counts, sizes = Counter[int](), np.zeros(len(heads), np.int64), np.zeros(width, int)
    for chosen in selection.of(tape):
        chunk = tape.chunks[chosen.index]
        kept = chosen.entries & heads.assigns[chunk.heads]
        head_counts += np.bincount(chunk.heads[kept], minlength=len(heads))
        readers = np.repeat(groups.of_head[chunk.heads[kept]], counts[chunk.heads[kept]])
        pairs = maker[chunk.arguments[np.repeat(kept, counts[chunk.heads])]] * width + readers
        if chunk.call and chosen.has_call:
            reads, group = chunk.call.reads, groups.of_site[chunk.call.site]
            pairs = np.append(pairs, maker[reads[reads != 0]] * width + group)
            sizes[group] += call_bytes(chunk.call.sizes["jacobian"])
        flows.update(counted(pairs))
    sizes += Tally.by_head(tape, head_counts).grouped(groups.of_head, width).bytes()
    return sizes, {divmod(pair, width): count for pair, count in flows.items()}


def group_graph(tape: Tape, selection: Selection, by: Grouping) -> Graph:
    """An edge counts the arguments that flow along it."""
    groups = Groups(tape, by)
    sizes, flows = measure_groups(tape, selection, groups)
    largest = [g for g in np.argsort(-sizes, stable=True)[:MAX_GROUPS].tolist() if sizes[g]]
    nodes = {
        g: Node(
            f"group {g}",
            "group",
            groups.titles[g][0],
            groups.titles[g][1],
            int(sizes[g]),
            groups.titles[g][2],
        )
        for g in sorted(largest)
    }
    drawn = {node.name: node for node in nodes.values()}
    for group, name in enumerate(tape.inputs, len(groups.titles)):
        nodes[group] = Node(f"input {name}", "input", name)
    rest = Node("rest", "outside", "all else", "", int(sizes.sum() - sizes[largest].sum()) or None)
    links = [(nodes.get(a, rest), nodes.get(b, rest), count) for (a, b), count in flows.items()]
    for name, variable in islice(tape.outputs.items(), MAX_GROUPS):
        makers = counted(groups.of_identifier[variable.identifiers[variable.identifiers != 0]])
        output = Node(f"output {name}", "output", name)
        links += [(nodes[group], output, n) for group, n in makers.items() if group in nodes]
    weights = Counter[tuple[str, str]]()
    for source, target, count in links:
        drawn |= {source.name: source, target.name: target}
        weights[source.name, target.name] += count
    return Graph(
        by, list(drawn.values()), [Edge(*ends, f"{n:,}", n) for ends, n in weights.items()]
    )
