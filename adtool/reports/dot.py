"""A graph in Graphviz's language, and drawn by its `dot` program."""

import html
import shutil
import subprocess
import textwrap
from collections import defaultdict

from ..analysis.graphs import Edge, Graph, Node
from ..errors import OutputError
from .terminal import human_bytes, printable

LOOKS = {
    "input": 'style="rounded,filled", fillcolor="#dbeafe", color="#3b82f6"',
    "output": 'style="rounded,filled", fillcolor="#dcfce7", color="#22a559"',
    "outside": 'style="rounded,dashed"',
    "guard": 'style="filled,dashed", fillcolor="#fef9c3", color="#ca8a04"',
    "call": 'fillcolor="#f3e8ff", color="#9333ea"',
}
MAX_EDGES = 24
PREAMBLE = """\
digraph tape {
  graph [fontname="Helvetica", nodesep=0.3, ranksep=0.35, pad=0.2];
  graph [fontsize=10, fontcolor="#64748b", color="#cbd5e1", style=rounded, labeljust=l];
  node [fontname="Helvetica", fontsize=11, shape=box];
  node [style=filled, fillcolor="#f8fafc", color="#94a3b8"];
  edge [fontname="Helvetica", fontsize=9, color="#94a3b8", fontcolor="#64748b", arrowsize=0.7];
"""


def quoted(*lines: str) -> str:
    """Graphviz reads backslashes and HTML entities even in a quoted string."""
    escaped = (
        html.escape(printable(line), False).replace("\\", "\\\\").replace('"', '\\"')
        for line in lines
    )
    return '"' + "\\n".join(escaped) + '"'


def node_attributes(node: Node, largest: int) -> str:
    texts = (node.label, node.detail, human_bytes(node.bytes) if node.bytes else "")
    lines = [
        line for text in texts for line in textwrap.wrap(text, 40, max_lines=4, placeholder=" ...")
    ]
    attributes = [f"label={quoted(*lines)}", *([LOOKS[node.kind]] if node.kind in LOOKS else [])]
    if node.kind == "group" and node.bytes:
        share = node.bytes / largest
        attributes.append(
            f'fillcolor="0.07 {0.04 + 0.5 * share:.2f} 1", penwidth={1 + 2 * share:.1f}'
        )
    return ", ".join(attributes)


def drawn_edges(graph: Graph) -> list[Edge]:
    """Between groups: the heaviest, and each node's own heaviest in and out."""
    if graph.by == "statement":
        return graph.edges
    edges = sorted((e for e in graph.edges if e.source != e.target), key=lambda e: e.weight)
    kept = [
        *edges[-MAX_EDGES:],
        *{e.source: e for e in edges}.values(),
        *{e.target: e for e in edges}.values(),
    ]
    chosen = set(map(id, kept))
    return [edge for edge in graph.edges if id(edge) in chosen]


def to_dot(graph: Graph) -> str:
    names = {node.name: f"n{index}" for index, node in enumerate(graph.nodes)}
    largest = max((node.bytes or 0 for node in graph.nodes), default=0)
    clusters = defaultdict(list)
    for node in graph.nodes:
        clusters[node.cluster].append(f"  {names[node.name]} [{node_attributes(node, largest)}];")
    lines = clusters.pop("", [])
    for index, (title, members) in enumerate(clusters.items()):
        lines += [f"  subgraph cluster_{index} {{ label={quoted(title)};", *members, "  }"]
    edges = drawn_edges(graph)
    heaviest = max((edge.weight for edge in edges), default=1)
    for edge in edges:
        width = f", penwidth={0.6 + 4.4 * (edge.weight / heaviest) ** 0.5:.1f}" * (
            graph.by != "statement"
        )
        ends, label = f"{names[edge.source]} -> {names[edge.target]}", f" {edge.label[:40]}"
        lines.append(f"  {ends} [label={quoted(label)}{width}];")
    if left_out := sum(edge.source != edge.target for edge in graph.edges) - len(edges):
        lines.append(f'  label="{left_out:,} light edges are left out"; labeljust=r;')
    return PREAMBLE + "\n".join([*lines, "}\n"])


def drawn(graph: Graph, suffix: str) -> bytes:
    if suffix in (".dot", ".gv"):
        return to_dot(graph).encode()
    if (program := shutil.which("dot")) is None:
        raise OutputError(
            f"Drawing a {suffix} file needs Graphviz. Install it, or write a .dot file."
        )
    run = subprocess.run(
        [program, f"-T{suffix[1:]}"], input=to_dot(graph).encode(), capture_output=True
    )
    if run.returncode:
        raise OutputError(f"Graphviz failed: {run.stderr.decode(errors='replace').strip()}")
    return run.stdout
