"""The Tape itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from ..core.view import ChunkView
from .byte_model import Layout
from .call import Call
from .chunk import Chunk
from .columns import Picklable
from .heads import Heads
from .kernels.validation import count_heads
from .regions import Regions
from .sites import Note, Sites
from .variables import Variable, all_identifiers, all_values, labels

Strategy: TypeAlias = Literal["primal", "jacobian"]
IdentifierScheme: TypeAlias = Literal["linear", "reuse"]
STRATEGIES = get_args(Strategy)
IDENTIFIER_SCHEMES = get_args(IdentifierScheme)


@dataclass(frozen=True, eq=False, repr=False)
class Tape(Picklable):
    """A recorded computation. Get one from `adtool.record` or `adtool.load`; nothing changes it."""

    strategy: Strategy
    identifiers: IdentifierScheme
    identifier_count: int
    """The largest identifier. An adjoint vector has one more element, for identifier 0."""
    inputs: Mapping[str, Variable]
    outputs: Mapping[str, Variable]
    chunks: tuple[Chunk, ...]
    heads: Heads
    sites: Sites
    notes: tuple[Note, ...] = ()
    regions: Regions = field(default_factory=Regions)
    constants: str = "{}"
    """The function's small constant arguments, as a JSON object, so that it can be called again."""
    omitted_constants: tuple[str, ...] = ()
    """The names of its other constant arguments."""
    layout: Layout = "codipack2"
    """Whose byte model suits it: an imported tape's own version."""
    file_bytes: int | None = field(default=None, init=False)
    """The size of the file that this very tape was read from."""
    origin: Any = field(default=None, init=False)
    """What `record` remembers of the call that made this very tape."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "inputs", MappingProxyType(dict(self.inputs)))
        object.__setattr__(self, "outputs", MappingProxyType(dict(self.outputs)))

    def __repr__(self) -> str:
        return (
            f"<Tape: {self.strategy}, {self.identifiers}, {self.statements:,} statements,"
            f" inputs {list(self.inputs)}, outputs {list(self.outputs)}>"
        )

    @cached_property
    def views(self) -> tuple[ChunkView, ...]:
        """The chunks as the kernels take them."""
        return tuple(ChunkView(self.heads.table, chunk) for chunk in self.chunks)

    @cached_property
    def head_counts(self) -> NDArray[np.int64]:
        """How many entries have each head."""
        counts = np.zeros(len(self.heads), np.int64)
        for chunk in self.chunks:
            count_heads(chunk.heads, counts)
        return counts

    @cached_property
    def calls(self) -> tuple[Call, ...]:
        return tuple(chunk.call for chunk in self.chunks if chunk.call)

    @cached_property
    def flat_inputs(self) -> Variable:
        """All input elements in one vector."""
        return Variable(all_identifiers(self.inputs), all_values(self.inputs))

    @cached_property
    def flat_outputs(self) -> Variable:
        return Variable(all_identifiers(self.outputs), all_values(self.outputs))

    @cached_property
    def input_labels(self) -> tuple[str, ...]:
        return tuple(labels(self.inputs))

    @cached_property
    def output_labels(self) -> tuple[str, ...]:
        return tuple(labels(self.outputs))

    @property
    def statements(self) -> int:
        return int(self.head_counts[self.heads.have_role("statement")].sum())

    @cached_property
    def entries(self) -> int:
        """Statements, guards, inputs and results of low-level functions."""
        return sum(len(chunk.heads) for chunk in self.chunks)
