"""The state of one recording, and the Tape that it amounts to."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xxhash

from ..errors import OptionError, OutputError
from ..replay.probe import probed
from ..rewrite.collapsing import collapse_nested
from ..rewrite.editing import HeadEditor, RegionMover
from ..rewrite.preaccumulation import Outcomes, collapse_marked
from ..rewrite.rows import Rows
from ..tape import Call, Chunk, Floats, HeadsBuilder, Indices, Note, Sites, Strategy, Tape, Variable
from ..tape.budget import Budget
from ..tape.identifiers import count_identifiers_up
from ..tape.sites import extend_depths
from ..tape.variables import all_identifiers
from .intake import Draft, Intake, chunk_log
from .interpreter import try_bytecode
from .kernels.callstack import CallStack
from .kernels.recording import Recording, running_recording, suspended
from .kernels.writer import TapeWriter
from .region_log import RegionLog
from .source import blame, build_sites, describe
from .twin import Twin

SHORT_TAPE = 10_000
MOST_COMPARED = 200_000  # entries: a longer tape is not kept in the hope of an equal one


@dataclass(frozen=True, eq=False)
class Position:
    """A place on a recorder's tape, to evaluate from or to, or to go back to."""

    _index: int
    _chunks: int
    _entries: int
    _identifiers: int
    _regions: int
    _inputs: int
    _outputs: int
    _twin_chunks: int


class Scribe:
    """The tables of heads and sites, with what fills them. Recordings of one function may take
    turns with one, and so not learn its code again."""

    def __init__(self) -> None:
        try_bytecode()
        self.heads, self.stack = HeadsBuilder(), CallStack(describe)
        self.writer = TapeWriter(None, self.heads.add_encoded)
        self._sites: dict[bool, Sites] = {}

    def sites(self, with_text: bool) -> Sites:
        if len(self._sites.get(with_text, ())) < len(self.stack.sites):
            self._sites[with_text] = build_sites(self.stack.sites, with_text)
        return self._sites[with_text]


class Session:
    """Identifiers count up here. Collapsed regions leave gaps, so no real is ever renamed."""

    def __init__(
        self,
        strategy: Strategy,
        source: bool,
        progress: Callable[[int], None] | None,
        budget: Budget,
        draft: Draft | None,
        scribe: Scribe | None = None,
    ) -> None:
        self._scribe = scribe = scribe or Scribe()
        self.strategy, self.has_source, self._budget = strategy, source, budget
        self.inputs: dict[str, Variable] = {}
        self.outputs: dict[str, Variable] = {}
        self.heads = builder = scribe.heads
        self.chunks = chunks = chunk_log(lambda: builder.build().widths[strategy], budget, draft)
        self._intake = intake = Intake(chunks.append)
        self.twin = Twin() if strategy == "jacobian" else None

        # Reals hold the core's recording and are invisible to the cycle collector. So that
        # recording must not hold this session, which its reals could otherwise never free.
        def keep(heads: Indices, arguments: Indices, numbers: Floats, results: range) -> None:
            try:
                intake.take(heads, arguments, numbers, results)
            except OutputError as error:
                session().recording.failure = error  # even if the model catches it
                raise
            session().writer.chunks_are_transient |= chunks.is_packing
            session().end_twin_if_full()
            if progress:
                progress(results.stop - 1)

        session: Any = weakref.ref(self)
        self.writer = scribe.writer
        self.writer.restart(keep)
        self.recording = Recording(self.writer, scribe.stack, strategy == "jacobian", blame)
        self.recording.session = session
        self.recording.twin = self.twin.writer if self.twin else None
        self.writer.chunks_are_transient = draft is not None
        self.regions = RegionLog(self.recording)
        self.has_gaps = self.is_dry_run = self.is_in_solver = False
        self.may_have_counts = False
        """Whether some inputs stand for Python's integers."""
        self.outer_inputs: dict[str, Any] = {}
        """The inputs that were given as active values of a recording around this one."""
        self.guarded_tables: set[bytes] = set()
        """Digests of the active tables whose order the tape guards already."""
        self._depths = [0]
        self._doubts: tuple[int, list[int]] = 0, []
        self._positions: list[Position] = []
        self._snapshot: tuple[object, Tape] | None = None

    def keep_nothing(self) -> None:
        """For a recording that only shows what its code does and touches."""
        self.writer.restart(lambda *columns: None)
        self.writer.chunks_are_transient = self.is_dry_run = True

    def add_input(self, name: str, values: Floats) -> Indices:
        first = self.recording.add_inputs(values.size)
        identifiers = np.arange(first, first + values.size, dtype=np.uint32).reshape(values.shape)
        self.inputs[name] = Variable(identifiers, np.array(values, order="C"))
        return identifiers

    def raise_failure(self) -> None:
        """A model that catches one of adtool's errors goes a way that plain floats would not."""
        if failure := self.recording.failure:
            raise failure

    def prepare_call(self) -> int:
        """End all that is pending, so that the call has the next identifiers. Gives its site."""
        site = self.recording.site()
        self._end_chunk()
        return site

    def add_call(self, pack: Callable[[Strategy], Call]) -> None:
        call = pack(self.strategy)
        if self.recording.watch:
            self.recording.watch.check_reads(call.reads, call.site)
        if len(call.results):
            self._intake.waiting_call = call
            if self.twin and self.twin.writer:
                self.twin.intake.waiting_call = pack("primal")
            self.recording.add_results(len(call.results))
        elif self.strategy == "primal":  # to check its passive outputs
            empty, end = np.empty(0, np.uint32), self.writer.identifier_count + 1
            self.chunks.append(Chunk(empty, empty, np.empty(0), range(end, end), call))

    def end_twin_if_full(self) -> None:
        if self.twin and self.twin.is_full():
            self.recording.twin = None
            self.twin.end()

    def _end_chunk(self) -> None:
        self.recording.settle()
        self.writer.close_chunk()
        if self.twin:
            self.twin.close_chunk()

    def position(self) -> Position:
        self._end_chunk()
        self.chunks.keep_decoded()
        counts = (self.writer.position, self.writer.identifier_count, len(self.regions))
        named = len(self.inputs), len(self.outputs), len(self.twin.chunks) if self.twin else 0
        self._positions.append(Position(len(self._positions), len(self.chunks), *counts, *named))
        return self._positions[-1]

    def chunks_before(self, position: Position) -> int:
        index = getattr(position, "_index", len(self._positions))
        if self._positions[index : index + 1] != [position]:
            raise OptionError("This is not a position on the tape: a reset may have removed it.")
        return position._chunks

    def reset_to(self, position: Position) -> None:
        """Identifiers are not handed out again, so a real from the dropped part is told apart."""
        count = self.chunks_before(position)
        self._end_chunk()
        self.chunks.pop_while(lambda chunk: len(self.chunks) > count)
        del self._positions[position._index + 1 :]
        for named, kept in ((self.inputs, position._inputs), (self.outputs, position._outputs)):
            for name in list(named)[kept:]:
                del named[name]
        self.regions.forget_after(position._regions, position._entries, position._identifiers)
        if self.strategy == "primal":  # a Jacobian tape counts its positions in identifiers
            self.writer.position = position._entries
        self.recording.limit_shared_calls(0)
        self.guarded_tables.clear()
        self._doubts = 0, []
        if self.twin:
            del self.twin.chunks[position._twin_chunks :]
        self.has_gaps, self._snapshot = True, None

    def collapse_due_regions(self) -> None:
        """On a Jacobian tape, replace the regions that closed a while ago by their Jacobians."""
        if self.strategy != "jacobian" or not (due := self.regions.take_due()):
            return
        # A position stays where it is, so the regions before it wait for the end.
        if self._positions and not (
            due := due.chosen(due.begin >= self._positions[-1]._identifiers)
        ):
            return
        self.writer.close_chunk()
        # Without guards, the entry at position p has the identifier p + 1.
        first, heads = int(due.begin.min()) + 1, self.heads.build()
        recent = self.chunks.pop_while(lambda chunk: chunk.results[-1] >= first)
        rows = Rows.of(recent, heads, self._held(first))
        del recent
        bounds = np.searchsorted(rows.identifiers, [due.begin, due.end], side="right")
        rows, _ = collapse_nested(rows, due.depth, *bounds)
        callers = (caller for _, _, caller in self.recording.stack.sites[len(self._depths) :])
        editor = HeadEditor(heads, extend_depths(self._depths, callers), self.heads)
        self.chunks.extend(rows.to_chunks(editor)[0])
        self.recording.limit_shared_calls(editor.carried)
        self.has_gaps = True

    def _held(self, first: int) -> Indices:
        """The identifiers that the model can still use."""
        assert self.recording.watch is not None
        parts: list[Any] = [self.recording.watch.held(first), all_identifiers(self.outputs)]
        parts += [
            s.identifiers[s.identifiers >= first]
            for s in self.recording.storages
            if s.recording is self.recording
        ]
        return np.concatenate(parts).astype(np.uint32)

    def snapshot(self) -> Tape:
        """The tape so far, in the reals' own identifiers."""
        self.raise_failure()
        self._end_chunk()
        notes = tuple(Note(*key, count) for key, count in self.writer.notes.items())
        state = (
            self.writer.position,
            len(self.chunks),
            len(self.regions),
            len(self.outputs),
            len(self.inputs),
            notes,
        )
        if self._snapshot is None or self._snapshot[0] != state:
            self._snapshot = state, self._build(notes)
        return self._snapshot[1]

    def fingerprint(self) -> object:
        """Equal for one scribe's tapes that differ only in their point. None if in doubt."""
        self._end_chunk()
        if self.chunks.is_packing or self.writer.notes or self.writer.position > MOST_COMPARED:
            return None
        digest = xxhash.xxh3_128()
        for chunk in self.chunks.chunks():
            if chunk.call:
                digest.update(f"{chunk.call.function} {chunk.call.options}".encode())
                digest.update(chunk.call.payload.data)
            for column in (chunk.heads, chunk.arguments, chunk.numbers):
                digest.update(column.data)
        outputs = [(own.shape, own.identifiers.tobytes()) for own in self.outputs.values()]
        return self._scribe, self.writer.position, digest.digest(), outputs

    def decoded_snapshot(self) -> Tape:
        """For a caller that sweeps it in parts, and again and again."""
        self.chunks.keep_decoded()
        if self._snapshot and not isinstance(self._snapshot[1].chunks, tuple):
            self._snapshot = None
        return self.snapshot()

    def probed(self, snapshot: Tape) -> Tape:
        """With notes on whether it holds around its point. It needs all its chunks, or a twin."""
        with suspended():
            if self.twin is None:
                return probed(snapshot)
            notes = self.twin.probe(snapshot)
        if not self.twin.writer and self.recording.has_late_guards:
            notes += (Note("unprobed", 0, 1),)
        return replace(snapshot, notes=snapshot.notes + notes) if notes else snapshot

    def doubtful_sites(self) -> list[int]:
        """For a caller that sweeps often: a long tape is probed anew once it has doubled."""
        length, sites = self._doubts
        if self.writer.position > (length if length < SHORT_TAPE else 2 * length):
            sites = [
                note.site for note in self.probed(self.snapshot()).notes if note.kind == "fragile"
            ]
            self._doubts = self.writer.position, sites
        return sites

    def _build(self, notes: tuple[Note, ...]) -> Tape:
        return Tape(
            strategy=self.strategy,
            identifiers="linear",
            identifier_count=self.writer.identifier_count,
            inputs=self.inputs,
            outputs=self.outputs,
            chunks=self.chunks.chunks(),
            heads=self.heads.build(),
            sites=self._scribe.sites(self.has_source),
            notes=notes,
            regions=self.regions.closed(),
            budget=self._budget,
        )

    def finished(self, tape: Tape) -> Tape:
        """A snapshot with linear identifiers, and on a Jacobian tape its regions collapsed."""
        if self.has_gaps:
            if self.strategy == "jacobian":
                mover = RegionMover(tape.regions)
                for chunk in tape.chunks:
                    mover.take(chunk.result_array.astype(np.int64) - 1)
                tape = replace(tape, regions=mover.regions())
            tape = count_identifiers_up(tape)
        if self.strategy == "jacobian" and len(tape.regions):
            # Only now is it known which of a region's results were never used.
            tape = collapse_marked(tape, Outcomes())
        return tape


def running_session() -> Session | None:
    recording = running_recording()
    return recording.session() if recording else None


def is_in_solver() -> bool:
    """A solver replays its callback at each step, so there statements beat a low-level call."""
    session = running_session()
    return session is not None and session.is_in_solver
