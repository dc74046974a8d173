"""Two matrices whose entries SciPy would share. Ours are copies, so a change must not go unseen."""

from collections.abc import Callable
from typing import Any

from ...recording.arrays.operands import parts_of

SHARING_FORMATS = ("coo", "csr", "csc")
MOST_WATCHED = 4
CHANGED = (
    "a sparse matrix was changed in place, and SciPy would change this one with it, as they share"
    " their entries. Call copy() where one is made from the other."
)


def state_of(entries: Any) -> tuple[bytes, bytes]:
    parts = parts_of(entries)
    return parts.values.tobytes(), parts.all_identifiers.tobytes()


class Sharing:
    def __init__(self, entries_of: Callable[[Any], Any], *matrices: Any) -> None:
        self._entries_of = entries_of
        self._states = [(matrix, state_of(entries_of(matrix))) for matrix in matrices]

    def is_broken(self, reader: Any = None) -> bool:
        """Whether a matrix other than `reader` has changed."""
        others = ((own, state) for own, state in self._states if own is not reader)
        return any(state_of(self._entries_of(own)) != state for own, state in others)
