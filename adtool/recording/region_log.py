"""The regions of one recording: those that are open, and those that have closed."""

from array import array
from dataclasses import dataclass

import numpy as np

from ..errors import RecordingError, RegionError
from ..tape import Mark, Regions
from .kernels.recording import Recording
from .kernels.region_watch import RegionWatch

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
        self._sealed: list[tuple[int, int, str | None]] = []

    def __len__(self) -> int:
        return len(self._closed) // 4

    def _watch(self) -> RegionWatch:
        if self._recording.watch is None:
            self._recording.watch = RegionWatch(Complaint(self._recording, self._sealed))
        return self._recording.watch

    def forget_after(self, count: int, position: int, identifier: int) -> None:
        """The tape has been reset to a position, before which `count` regions had closed."""
        del self._closed[4 * count :]
        self._taken = min(self._taken, count)
        self._open = [region for region in self._open if region.begin <= position]
        self._tell_watch()
        self._seal(identifier + 1, set(), None)

    def _seal(self, first: int, outputs: set[int], name: str | None) -> None:
        last = self._recording.writer.identifier_count
        self._watch().seal(first, last, outputs)
        self._sealed.append((first, last, name))

    def open(self, owner: object, name: str) -> OpenRegion:
        recording = self._recording
        self._watch()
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
        self._watch().declared = [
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
        if not is_innermost:
            return
        mark = self._marks.setdefault(region.mark, len(self._marks))
        self._closed.extend([mark, region.depth, region.begin, recording.writer.position])
        if region.outputs is not None:
            self._seal(region.last_identifier + 1, region.outputs, region.mark.name)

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
        return waiting.chosen(slice(count))


@dataclass
class Complaint:
    """Makes the error for a value that crosses a region's border undeclared."""

    recording: Recording
    sealed: list[tuple[int, int, str | None]]

    def __call__(self, identifier: int, site: int, reader: str | None) -> RecordingError:
        names = [name for first, last, name in self.sealed if first <= identifier <= last]
        where = self.recording.stack.label(site)
        advice = "Declare it too, or declare none, and adtool finds them."
        error: RecordingError
        if reader is not None:
            cause = f"region {reader!r} reads a value that is not among its declared inputs"
            error = RegionError(f"{where}: {cause}. {advice}")
        elif None not in names:
            cause = f"a value from region {names[-1]!r} is not among its declared outputs"
            error = RegionError(f"{where}: {cause}. {advice}")
        else:
            cause = "a value is used whose statement a reset has removed from the tape"
            error = RecordingError(f"{where}: {cause}. Compute it again, or use its .value.")
        self.recording.failure = self.recording.failure or error
        return error
