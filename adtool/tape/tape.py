"""The Tape itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from ..core.view import ChunkView
from ..display import Displayed
from .budget import Budget, Memory, budget_of
from .byte_model import Layout
from .call import Call
from .chunk import Chunk
from .columns import Picklable
from .encoded.chunks import EncodedChunks, Lazy
from .heads import Heads, Widths
from .regions import Regions
from .sites import Note, Sites
from .totals import Totals, TotalsBuilder
from .variables import Variable, all_identifiers, all_values, labels

Strategy: TypeAlias = Literal["primal", "jacobian"]
IdentifierScheme: TypeAlias = Literal["linear", "reuse"]
STRATEGIES = get_args(Strategy)
IDENTIFIER_SCHEMES = get_args(IdentifierScheme)
MAKERS = {"imported": "CoDiPack", "casadi": "CasADi", "cppad": "CppAD"}  # by the kind of note


class Sizes(NamedTuple):
    entries: int
    arguments: int
    results: int
    bytes: int
    """Of all chunks, decoded."""


@dataclass(frozen=True, eq=False, repr=False)
class Tape(Picklable, Displayed):
    """A recorded computation. Get one from `adtool.record` or `adtool.load`; nothing changes it."""

    strategy: Strategy
    identifiers: IdentifierScheme
    identifier_count: int
    """The largest identifier. An adjoint vector has one more element, for identifier 0."""
    inputs: Mapping[str, Variable]
    outputs: Mapping[str, Variable]
    chunks: Sequence[Chunk]
    """A tuple, or `EncodedChunks`."""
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
    budget: Budget = field(default_factory=Budget)
    enclosing: Any = None
    """The inputs that were active values of a recording around this tape's: see
    recording/nested/enclosing.py."""
    most_alive: int | None = field(default=None, init=False)
    """How many values are alive at once, where the file of this very tape says so."""
    file_bytes: int | None = field(default=None, init=False)
    """The size of the file that this very tape was read from."""
    origin: Any = field(default=None, init=False)
    """What `record` remembers of the call that made this very tape."""
    branches: Any = field(default=None, init=False)
    """Where a guard flips, these take over: see replay/branches.py."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "inputs", MappingProxyType(dict(self.inputs)))
        object.__setattr__(self, "outputs", MappingProxyType(dict(self.outputs)))

    def __repr__(self) -> str:
        return (
            f"<Tape: {self.strategy}, {self.identifiers}, {self.statements:,} statements,"
            f" inputs {list(self.inputs)}, outputs {list(self.outputs)}>"
        )

    def require_whole(self, request: str) -> None:
        """While the recording around it goes on, a tape is only a part of that one."""
        if self.enclosing is not None and self.enclosing.is_live():
            raise self.enclosing.refusal(request)

    @cached_property
    def views(self) -> Sequence[ChunkView]:
        """The chunks as the kernels take them."""
        table, chunks = self.heads.table, self.chunks
        views = Lazy(len(chunks), lambda index: ChunkView(table, chunks[index]))
        return views if isinstance(chunks, EncodedChunks) else tuple(views)

    @property
    def widths(self) -> Widths:
        return self.heads.widths[self.strategy]

    @cached_property
    def totals(self) -> Totals:
        if isinstance(self.chunks, EncodedChunks):
            return self.chunks.totals
        return TotalsBuilder().add(self.chunks, len(self.heads)).build()

    @property
    def head_counts(self) -> NDArray[np.int64]:
        """How many entries have each head."""
        return self.totals.by_head

    @cached_property
    def calls(self) -> tuple[Call, ...]:
        """With all their payloads. `totals` tell of them without."""
        return tuple(chunk.call for chunk in self.chunks if chunk.call)

    @cached_property
    def has_calls(self) -> bool:
        return bool(self.totals.calls if isinstance(self.chunks, EncodedChunks) else self.calls)

    @cached_property
    def sizes(self) -> Sizes:
        if not isinstance(self.chunks, EncodedChunks):
            rows = [(len(c.heads), len(c.arguments), len(c.results), c.size) for c in self.chunks]
            return Sizes(*map(sum, zip((0, 0, 0, 0), *rows, strict=True)))
        entries = int(self.head_counts.sum())
        arguments, numbers, results = (int(self.head_counts @ width) for width in self.widths)
        indices = entries + arguments + results * (self.identifiers == "reuse")
        payloads = sum(total.payload_bytes for total in self.totals.calls.values())
        return Sizes(entries, arguments, results, 4 * indices + 8 * numbers + payloads)

    @cached_property
    def replay_bytes(self) -> int:
        """Of the whole tape and its vectors. Reused identifiers keep the values they overwrite."""
        values = self.sizes.results * (self.strategy == "primal")
        return self.sizes.bytes + 8 * (values + self.identifier_count)

    @cached_property
    def is_long(self) -> bool:
        """Whether it is replayed in stretches."""
        return not self.budget.holds(self.replay_bytes)

    def decoded_if_short(self) -> "Tape":
        if self.is_long or not isinstance(self.chunks, EncodedChunks):
            return self
        return self.same_but(
            chunks=tuple(chunk for chunk in self.chunks if len(chunk.heads) or chunk.call)
        )

    def within(self, memory: Memory) -> "Tape":
        """The same tape under another budget. The last one is kept, with what its replays learn."""
        if memory is None or (budget := budget_of(memory)) == self.budget:
            return self
        other: Tape | None = vars(self).get("_within")
        if other is None or other.budget != budget:
            other = vars(self)["_within"] = self.same_but(budget=budget).decoded_if_short()
        return other

    def same_but(self, **changes: Any) -> "Tape":
        """With changes that leave it the very tape that was recorded or loaded."""
        tape = replace(self, **changes)
        for name in ("most_alive", "file_bytes", "origin", "branches"):
            object.__setattr__(tape, name, getattr(self, name))
        return tape

    def folded(self, fold: bool = True) -> "Tape":
        """For reports: the work of libraries counts as that of the user's lines."""
        return (
            self.same_but(sites=self.sites.folded)
            if fold and self.sites.folded is not self.sites
            else self
        )

    def has_note(self, kind: str) -> bool:
        return any(note.kind == kind for note in self.notes)

    @property
    def maker(self) -> str | None:
        """The tool whose file it comes from, unless that is adtool."""
        return next((name for kind, name in MAKERS.items() if self.has_note(kind)), None)

    @property
    def has_point(self) -> bool:
        return not self.has_note("no-point")

    @property
    def can_move(self) -> bool:
        """Whether it has all that a replay at another point needs."""
        return self.strategy == "primal" and not self.has_note("preaccumulated")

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

    @property
    def entries(self) -> int:
        """Statements, guards, inputs and results of low-level functions."""
        return self.sizes.entries
