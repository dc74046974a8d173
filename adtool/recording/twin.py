"""A Jacobian tape has no guards, so a primal value twin of its beginning is recorded to probe."""

from dataclasses import replace

from ..replay.probe import can_branch, probe_notes
from ..tape import Chunk, HeadsBuilder, Note, Tape
from .intake import Intake
from .kernels.writer import TapeWriter

# Entries. Most long tapes never branch, and should not pay for the twin.
LONGEST_WITHOUT_GUARDS = 1 << 17
LONGEST = 1 << 22


class Twin:
    def __init__(self) -> None:
        self.heads, self.chunks = HeadsBuilder(), list[Chunk]()
        self.intake = Intake(self.chunks.append)
        self.writer: TapeWriter | None = TapeWriter(self.intake.take, self.heads.add_encoded)
        """None once the twin has ended."""
        self.writer.chunks_are_transient = True

    def close_chunk(self) -> None:
        if self.writer:
            self.writer.close_chunk()

    def is_full(self) -> bool:
        if self.writer is None:
            return False
        has_guards = self.writer.position > self.writer.identifier_count
        return self.writer.position >= (LONGEST if has_guards else LONGEST_WITHOUT_GUARDS)

    def end(self) -> None:
        self.close_chunk()
        self.writer = None
        if not can_branch(self.heads.build()):
            self.chunks.clear()

    def probe(self, original: Tape) -> tuple[Note, ...]:
        self.close_chunk()
        if not self.chunks:
            return ()
        count = max(chunk.results[-1] for chunk in self.chunks if len(chunk.results))
        inputs = {
            name: variable
            for name, variable in original.inputs.items()
            if variable.identifiers.max(initial=0) <= count
        }
        tape = replace(
            original,
            strategy="primal",
            identifier_count=int(count),
            inputs=inputs,
            outputs=original.outputs if self.writer else {},
            chunks=tuple(self.chunks),
            heads=self.heads.build(),
        )
        return probe_notes(tape)
