"""The regions of one recording: those that are open, and those that have closed."""

from array import array
from dataclasses import dataclass

import numpy as np

from ..core.recording import Recording
from ..core.watch import RegionWatch
from ..errors import RegionError
from ..tape import Mark, Regions

# A region's local variables outlive it. Once this many entries have followed, they are most
# likely dead, so that only its true outputs get rows; and one pass serves many small regions.
SETTLING_ENTRIES = 32768


@dataclass(eq=False)
class OpenRegion:
    owner: object
    mark: Mark
    depth: int
    begin: int
    last_identifier: int
    """The last one assigned before the region."""
    inputs: set[int] | None = None
    outputs: set[int] | None = None


class RegionLog:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._open: list[OpenRegion] = []
        self._marks: dict[Mark, int] = {}
        self._closed = array("q")  # mark, depth, begin and end of each
        self._taken = 0
        self._sealed: list[tuple[int, int, str]] = []

    def open(self, owner: object, name: str) -> OpenRegion:
        recording = self._recording
        if recording.watch is None:
            recording.watch = RegionWatch(Complaint(recording, self._sealed))
            recording.writer.chunks_are_transient = True
        mark = Mark(name, recording.site())
        recording.settle()
        depth = self._open[-1].depth + 1 if self._open else 0
        writer = recording.writer
        self._open.append(OpenRegion(owner, mark, depth, writer.position, writer.identifier_count))
        return self._open[-1]

    def find(self, owner: object) -> OpenRegion | None:
        return next((region for region in reversed(self._open) if region.owner is owner), None)

    def declare_inputs(self, region: OpenRegion, identifiers: list[int]) -> None:
        region.inputs = {*(region.inputs or ()), *identifiers}
        self._tell_watch()

    def _tell_watch(self) -> None:
        assert self._recording.watch is not None
        self._recording.watch.declared = [
            (region.last_identifier, region.inputs, region.mark.name)
            for region in self._open
            if region.inputs is not None
        ]

    def close(self, region: OpenRegion) -> None:
        recording, is_innermost = self._recording, region is self._open[-1]
        try:
            recording.settle()
        finally:
            self._open.remove(region)
            if region.inputs is not None:
                self._tell_watch()
        # Regions in generators can take turns. Only those that nest are regions of the tape.
        if not is_innermost or recording.watch is None:
            return
        mark = self._marks.setdefault(region.mark, len(self._marks))
        self._closed.extend([mark, region.depth, region.begin, recording.writer.position])
        if region.outputs is not None:
            first, last = region.last_identifier + 1, recording.writer.identifier_count
            recording.watch.seal(first, last, region.outputs)
            self._sealed.append((first, last, region.mark.name))

    def closed(self, first: int = 0) -> Regions:
        mark, depth, begin, end = (
            np.array(self._closed[4 * first :], np.int64).reshape(-1, 4).T.copy()
        )
        return Regions(
            tuple(self._marks), mark.astype(np.uint32), depth.astype(np.uint32), begin, end
        )

    def take_due(self) -> Regions | None:
        """The regions that have settled, once the oldest of them has waited twice as long."""
        position = self._recording.writer.position
        oldest = self._closed[4 * self._taken + 3 : 4 * self._taken + 4]
        if not oldest or position - oldest[0] < 2 * SETTLING_ENTRIES:
            return None
        waiting = self.closed(self._taken)
        count = int(np.searchsorted(waiting.end, position - SETTLING_ENTRIES))
        self._taken += count
        columns = (waiting.mark, waiting.depth, waiting.begin, waiting.end)
        return Regions(waiting.marks, *(column[:count] for column in columns))  # type: ignore[arg-type]


@dataclass
class Complaint:
    """Makes the error for a value that crosses a region's border undeclared."""

    recording: Recording
    sealed: list[tuple[int, int, str]]

    def __call__(self, identifier: int, site: int, reader: str | None) -> RegionError:
        if reader is not None:
            cause = f"region {reader!r} reads a value that is not among its declared inputs"
        else:
            names = [name for first, last, name in self.sealed if first <= identifier <= last]
            cause = (
                f"a value from region {names[-1]!r} is used, but is not among its declared outputs"
            )
        error = RegionError(
            f"{self.recording.stack.label(site)}: {cause}."
            " Declare it too, or declare none, and adtool finds them."
        )
        self.recording.failure = self.recording.failure or error
        return error
