"""Makes a tape of a graph's operations, one statement for each."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ...tape import NOWHERE, Chunk, HeadsBuilder, Note, Shape, Sites, Tape, Variable
from ...tape.chunk import CHUNK_ENTRIES
from ...tape.heads import Role
from ...tape.variables import UNKNOWN

Node: TypeAlias = int | float
"""An identifier, or a constant."""


class GraphBuilder:
    def __init__(self) -> None:
        self._heads, self._known = HeadsBuilder(), dict[tuple[str, ...], int]()
        self._chunks: list[Chunk] = []
        self._entries: list[int] = []
        self._arguments: list[int] = []
        self._numbers: list[float] = []
        self._inputs: dict[str, Variable] = {}
        self._count = self._done = 0

    def add_input(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        identifiers = [self._entry("input", []) for _ in range(math.prod(shape))]
        variable = Variable(
            np.array(identifiers, np.uint32).reshape(shape), np.full(shape, UNKNOWN)
        )
        self._inputs[name] = variable
        return variable.identifiers

    def statement(self, *postfix: Node | str) -> int:
        return self._entry("statement", postfix)

    def guard(self, *postfix: Node | str) -> None:
        """Of a condition that holds."""
        self._entry("guard", postfix)

    def _entry(self, role: Role, postfix: Sequence[Node | str]) -> int:
        if len(self._entries) == CHUNK_ENTRIES:
            self._end_chunk()
        tokens: list[str] = []
        for item in postfix:
            if isinstance(item, str):
                tokens.append(item)
            elif isinstance(item, float):
                tokens.append("constant")
                self._numbers.append(item)
            else:
                tokens.append("argument")
                self._arguments.append(item)
        if (key := (role, *tokens)) not in self._known:
            shape = self._heads.add_shape(Shape(role, tokens.count("argument"), tuple(tokens)))
            self._known[key] = self._heads.add(shape, 0, 0)
        self._entries.append(self._known[key])
        self._numbers += [1.0] * (role == "guard")
        self._count += role != "guard"
        return self._count

    def _end_chunk(self) -> None:
        heads, arguments = (np.array(own, np.uint32) for own in (self._entries, self._arguments))
        results = range(self._done + 1, self._count + 1)
        self._chunks.append(Chunk(heads, arguments, np.array(self._numbers, float), results))
        self._entries, self._arguments, self._numbers, self._done = [], [], [], self._count

    def tape(self, outputs: Mapping[str, np.ndarray], maker: str) -> Tape:
        """`outputs` are arrays of nodes, and `maker` is the kind of note that tells whose it is."""

        def variable(nodes: np.ndarray) -> Variable:
            identifiers = [0 if isinstance(node, float) else node for node in nodes.flat]
            values = [node if isinstance(node, float) else UNKNOWN for node in nodes.flat]
            return Variable(
                np.array(identifiers, np.uint32).reshape(nodes.shape),
                np.array(values, float).reshape(nodes.shape),
            )

        if self._entries:
            self._end_chunk()
        return Tape(
            strategy="primal",
            identifiers="linear",
            identifier_count=self._count,
            inputs=self._inputs,
            outputs={name: variable(nodes) for name, nodes in outputs.items()},
            chunks=tuple(self._chunks),
            heads=self._heads.build(),
            sites=Sites((NOWHERE,), np.zeros(1, np.uint32), np.zeros(1, np.uint32)),
            notes=(Note(maker, 0, 1), Note("no-point", 0, 1)),
        )


def operation_named(name: str, others: Mapping[str, str]) -> str:
    """Both tools spell most functions as C does."""
    is_inverse = name[:1] == "a" and name[1:4] in ("sin", "cos", "tan")
    return others.get(name, f"arc{name[1:]}" if is_inverse else name)
