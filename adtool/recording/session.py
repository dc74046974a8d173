"""The state of one recording, and the Tape that it amounts to."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import shortcuts
from ..core.callstack import CallStack
from ..core.elements import Storage
from ..core.recording import Recording, running_recording
from ..core.writer import TapeWriter
from ..rewrite.collapsing import collapse_nested
from ..rewrite.editing import HeadEditor, move_regions
from ..rewrite.rows import Rows
from ..tape import Chunk, HeadsBuilder, Indices, Note, Regions, Strategy, Tape, Variable
from ..tape.variables import all_identifiers
from .region_log import RegionLog
from .source import blame, build_sites, describe

shortcuts.install()


class Session:
    """Identifiers count up here. Collapsed regions leave gaps, so no real is ever renamed."""

    def __init__(
        self, strategy: Strategy, source: bool, progress: Callable[[int], None] | None
    ) -> None:
        self.strategy, self._source = strategy, source
        self.inputs: dict[str, Variable] = {}
        self.outputs: dict[str, Variable] = {}
        self.heads = HeadsBuilder()
        self.chunks = chunks = list[Chunk]()

        # Reals hold the core's recording and are invisible to the cycle collector. So that
        # recording must not hold this session, which its reals could otherwise never free.
        def keep(*columns: Any) -> None:
            chunks.append(Chunk(*columns))
            if progress:
                progress(columns[-1].stop - 1)

        self.writer = TapeWriter(keep, self.heads.add_encoded)
        self.recording = Recording(self.writer, CallStack(describe), strategy == "jacobian", blame)
        self.recording.session = weakref.ref(self)
        self.regions = RegionLog(self.recording)
        self.has_gaps = False
        self._depths = [0]
        self._storages = weakref.WeakSet[Storage]()

    def raise_failure(self) -> None:
        """A model that catches one of adtool's errors goes a way that plain floats would not."""
        if failure := self.recording.failure:
            raise failure

    def collapse_due_regions(self) -> None:
        """On a Jacobian tape, replace the regions that closed a while ago by their Jacobians."""
        if self.strategy != "jacobian" or not (due := self.regions.take_due()):
            return
        self.writer.close_chunk()
        # Without guards, the entry at position p has the identifier p + 1.
        first, start = int(due.begin.min()) + 1, len(self.chunks)
        while start and self.chunks[start - 1].results[-1] >= first:
            start -= 1
        heads = self.heads.build()
        rows = Rows.of(self.chunks[start:], heads, self._held(first))
        bounds = np.searchsorted(rows.identifiers, [due.begin, due.end], side="right")
        rows, _ = collapse_nested(rows, due.depth, *bounds)
        editor = HeadEditor(heads, self.site_depths(), self.heads)
        self.chunks[start:], _ = rows.to_chunks(editor)
        self.recording.limit_shared_calls(editor.carried)
        self.has_gaps = True

    def track(self, storage: Storage) -> None:
        """Note an array that holds identifiers, which a collapsing region must then keep."""
        if self.strategy == "jacobian":
            self._storages.add(storage)

    def site_depths(self) -> list[int]:
        for _, _, caller in self.recording.stack.sites[len(self._depths) :]:
            self._depths.append(self._depths[caller] + 1)
        return self._depths

    def _held(self, first: int) -> Indices:
        """The identifiers that the model can still use."""
        assert self.recording.watch is not None
        parts: list[Any] = [self.recording.watch.held(first), all_identifiers(self.outputs)]
        parts += [
            s.identifiers[s.identifiers >= first]
            for s in self._storages
            if s.recording is self.recording
        ]
        return np.concatenate(parts).astype(np.uint32)

    def snapshot(self) -> Tape:
        """The tape so far, in the reals' own identifiers."""
        self.raise_failure()
        self.recording.settle()
        self.writer.close_chunk()
        tape = Tape(
            strategy=self.strategy,
            identifiers="linear",
            identifier_count=self.writer.identifier_count,
            inputs=self.inputs,
            outputs=self.outputs,
            chunks=tuple(self.chunks),
            heads=self.heads.build(),
            sites=build_sites(self.recording.stack.sites, self._source),
            notes=tuple(Note("detached", *item) for item in self.recording.detached.items()),
            regions=self.regions.closed(),
        )
        return replace(tape, regions=self._moved(tape.regions)) if self.has_gaps else tape

    def _moved(self, regions: Regions) -> Regions:
        return move_regions(regions, np.concatenate([c.result_array - 1 for c in self.chunks]))


def running_session() -> Session | None:
    recording = running_recording()
    return recording.session() if recording else None
