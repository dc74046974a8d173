"""The operations by which a statement passes its adjoint on to its arguments."""

from functools import lru_cache, reduce
from typing import Any, NamedTuple

from ...core.operations import ARITIES, CODES, NAMES
from ...core.program import ROLES, Program
from ...core.symbolic import Tree, partial_tree


class Recipe(NamedTuple):
    """Its slots are the statement's leaves, its result, that result's adjoint, the constants, and
    then one for each step."""

    constants: tuple[float, ...]
    steps: tuple[tuple[int, ...], ...]
    """An operation and three slots."""
    terms: tuple[tuple[int, int], ...]
    """An argument, and the slot that its adjoint gains."""


class Graph:
    """Nodes are numbers, so that equal steps are found without comparing whole trees."""

    def __init__(self, given: int) -> None:
        self._given = given
        self._nodes: list[Any] = [None] * given
        self._known: dict[Any, int] = {}

    def node(self, key: float | tuple[Any, ...]) -> int:
        if key not in self._known:
            self._known[key] = len(self._nodes)
            self._nodes.append(key)
        return self._known[key]

    def filled(self, tree: Tree, letters: dict[str, int]) -> int:
        if isinstance(tree, tuple):
            return self.node((tree[0], *(self.filled(part, letters) for part in tree[1:])))
        return letters[tree] if isinstance(tree, str) else self.node(tree)

    def recipe(self, terms: list[tuple[int, int]]) -> Recipe:
        """With only the nodes that the terms need."""
        needed = {node for _, node in terms}
        for node in reversed(range(self._given, len(self._nodes))):
            if node in needed and isinstance(self._nodes[node], tuple):
                needed.update(self._nodes[node][1:])
        own = sorted(needed - {*range(self._given)})
        constants = [node for node in own if not isinstance(self._nodes[node], tuple)]
        steps = [node for node in own if isinstance(self._nodes[node], tuple)]
        slot = {node: k for k, node in enumerate([*range(self._given), *constants, *steps])}
        rows = (self._nodes[node] for node in steps)
        return Recipe(
            tuple(self._nodes[node] for node in constants),
            tuple(
                (CODES[name], *[slot[x] for x in (*xs, xs[-1], xs[-1])[:3]]) for name, *xs in rows
            ),
            tuple((argument, slot[node]) for argument, node in terms),
        )


@lru_cache(maxsize=4096)
def recipe_for(postfix: bytes, wanted: bytes) -> Recipe:
    """`wanted` has a flag for each argument."""
    program = Program(ROLES["statement"], postfix, len(wanted))
    steps, edges, argument_weights, root, _ = program.describe()
    leaves = len(postfix) - len(steps)
    graph, slots = Graph(leaves + 2), list(range(leaves))
    for operation, *operands in steps:
        name, nodes = NAMES[operation], [slots[k] for k in operands]
        if name == "ties":
            ties = (graph.node(("tied", leaf, nodes[0])) for leaf in range(leaves))
            slots.append(reduce(lambda a, b: graph.node(("add", a, b)), ties))
        else:
            slots.append(graph.node((name, *nodes[: ARITIES[name]])))
    slots[root] = leaves
    weights: list[int | None] = [leaves + 1]
    for rule, *places, source in edges:
        partial, weight = partial_tree(NAMES[rule // 3], rule % 3), weights[source]
        if weight is None or partial == 0:
            weights.append(None)
        else:
            letters = dict(zip("abcr", (slots[k] for k in places), strict=True))
            weights.append(graph.node(("times", weight, graph.filled(partial, letters))))
    terms = ((k, weights[own]) for k, own in enumerate(argument_weights) if wanted[k])
    return graph.recipe([(k, node) for k, node in terms if node is not None])
