"""Records into a file, holding only the open chunk in memory."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import OutputError
from ..formats.atomic import PathLike, replacing, writing
from ..formats.files import load
from ..formats.native.streaming import TapeStream
from ..replay.probe import can_be_fragile, probe_notes
from ..tape import Chunk, IdentifierScheme, Tape
from ..tape.identifiers import read_by, recycled
from ..tape.kernels.renaming import Recycler


@dataclass(frozen=True)
class Written:
    """A tape without its chunks, which are in the file."""

    tables: Tape
    statements: int


class Spill(ExitStack):
    """The file takes its name if the block ends well."""

    def __init__(self, path: PathLike, scheme: IdentifierScheme) -> None:
        super().__init__()
        self._path, self._scheme = path, scheme
        self._failure: OutputError | None = None
        self._file = self.enter_context(replacing(path, around_model=True))
        # Identifiers can be reused only from the tape's end, so that takes a second file.
        self._draft = TapeStream(self._file if scheme == "linear" else self._scratch_file())

    def _scratch_file(self) -> Any:
        with writing(self._path):
            return self.enter_context(tempfile.TemporaryFile(dir=Path(self._file.name).parent))

    def add(self, chunk: Chunk) -> None:
        try:
            with writing(self._path):
                self._draft.add(chunk)
        except OutputError as error:
            self._failure = error
            raise

    def probed(self, rest: Tape) -> Tape:
        """With the notes from a probe of the whole primal value tape."""
        if self._failure or not can_be_fragile(rest):
            return rest
        with writing(self._path):
            earlier = list(self._draft.chunks_backwards())[::-1]
        notes = probe_notes(replace(rest, chunks=(*earlier, *rest.chunks)))
        return replace(rest, notes=rest.notes + notes)

    def finish(self, rest: Tape, rewrite: Callable[[Tape], Tape] | None) -> Written:
        """`rest` has the chunks that stayed in memory. A `rewrite` needs all of them there."""
        if self._failure:  # the model has caught it
            raise self._failure
        if rewrite:
            earlier = [copy_of(chunk) for chunk in self._draft.chunks_backwards()][::-1]
            tape = rewrite(replace(rest, chunks=(*earlier, *rest.chunks)))
            self._file.seek(0)
            self._file.truncate()
            final = TapeStream(self._file)
            for chunk in tape.chunks:
                final.add(chunk)
            return self._close(final, tape, came_backwards=False)
        for chunk in rest.chunks:
            self.add(chunk)
        if self._scheme == "linear":
            return self._close(self._draft, rest, came_backwards=False)
        recycler, final = Recycler(rest.identifier_count), TapeStream(self._file)
        outputs = read_by(recycler, rest.outputs)
        for chunk in recycled(self._draft.chunks_backwards(), rest.heads, recycler):
            final.add(chunk)
        inputs = read_by(recycler, rest.inputs)
        tables = replace(
            rest,
            identifiers="reuse",
            identifier_count=recycler.count,
            inputs=inputs,
            outputs=outputs,
        )
        return self._close(final, tables, came_backwards=True)

    def read_back(self) -> Tape:
        """The finished tape, before its file has its name."""
        with writing(self._path):
            self._file.flush()
        return load(self._file.name)

    def _close(self, stream: TapeStream, tables: Tape, *, came_backwards: bool) -> Written:
        stream.finish(tables, came_backwards=came_backwards)
        counts = stream.head_counts
        return Written(
            tables, int(counts[tables.heads.have_role("statement")[: len(counts)]].sum())
        )


def copy_of(chunk: Chunk) -> Chunk:
    call = chunk.call and replace(chunk.call, payload=chunk.call.payload.copy())
    return Chunk(chunk.heads, chunk.arguments.copy(), chunk.numbers.copy(), chunk.results, call)
