"""Where a writer's full chunks go."""

from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from ..formats.atomic import PathLike, writing
from ..formats.native.frame import HEADER
from ..tape import Call, Chunk, Floats, Indices
from ..tape.budget import Budget
from ..tape.encoded.log import ChunkLog, Packer, packer_within
from ..tape.encoded.storage import SharedFile, Spool
from ..tape.heads import Widths


class Intake:
    """A low-level call waits for the chunk that has its results."""

    def __init__(self, append: Callable[[Chunk], None]) -> None:
        self._append = append
        self.waiting_call: Call | None = None

    def take(self, heads: Indices, arguments: Indices, numbers: Floats, results: range) -> None:
        call, self.waiting_call = self.waiting_call, None
        self._append(Chunk(heads, arguments, numbers, results, call))


class Draft(NamedTuple):
    """The file that a tape is meant for. Its packs go where they will most likely stay."""

    file: SharedFile
    compress: bool

    @classmethod
    def begun(cls, file: BinaryIO, path: PathLike, *, compress: bool) -> "Draft":
        with writing(path):
            draft = cls(SharedFile(file, str(path)), compress)
            draft.file.write(0, HEADER)
        return draft


def chunk_log(widths: Callable[[], Widths], budget: Budget, draft: Draft | None) -> ChunkLog:
    if draft is None:
        return ChunkLog(packer_within(budget, widths), budget.bytes)
    packer = Packer(widths, Spool(0, draft.file, len(HEADER)), compress=draft.compress)
    return ChunkLog(packer, budget.for_stretch)
