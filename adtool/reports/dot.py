"""A graph in Graphviz's language, and drawn by its `dot` program."""

import html
import shutil
import subprocess
import textwrap

from ..analysis.graphs import Graph, Node
from ..errors import OutputError
from .terminal import human_bytes, printable

LOOKS = {
    "input": 'style="rounded,filled", fillcolor="#dbeafe", color="#3b82f6"',
    "output": 'style="rounded,filled", fillcolor="#dcfce7", color="#22a559"',
    "outside": 'style="rounded,dashed"',
    "guard": 'style="filled,dashed", fillcolor="#fef9c3", color="#ca8a04"',
    "call": 'fillcolor="#f3e8ff", color="#9333ea"',
}
PREAMBLE = """\
digraph tape {
  graph [fontname="Helvetica", nodesep=0.3, ranksep=0.35, pad=0.2];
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
        line for text in texts for line in textwrap.wrap(text, 48, max_lines=4, placeholder=" ...")
    ]
    attributes = [f"label={quoted(*lines)}", *([LOOKS[node.kind]] if node.kind in LOOKS else [])]
    if node.kind == "group" and node.bytes:
        share = node.bytes / largest
        attributes.append(
            f'fillcolor="0.07 {0.04 + 0.5 * share:.2f} 1", penwidth={1 + 2 * share:.1f}'
        )
    return ", ".join(attributes)


def to_dot(graph: Graph) -> str:
    names = {node.name: f"n{index}" for index, node in enumerate(graph.nodes)}
    largest = max((node.bytes or 0 for node in graph.nodes), default=0)
    lines = [f"  {names[node.name]} [{node_attributes(node, largest)}];" for node in graph.nodes]
    lines += [
        f"  {names[e.source]} -> {names[e.target]} [label={quoted(f' {e.label[:40]}')}];"
        for e in graph.edges
    ]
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
