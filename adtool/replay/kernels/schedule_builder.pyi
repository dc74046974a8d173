from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView, HeadTable

def find_levels(
    views: Iterable[ChunkView], identifier_count: int, entry_count: int
) -> NDArray[np.uint32]: ...
def sorted_places(levels: NDArray[np.uint32], shapes: NDArray[np.uint32]) -> NDArray[np.uint32]: ...

class Schedule:
    block_count: int
    index_count: int
    names: NDArray[np.uint32]
    holds_partials: bool
    def __init__(
        self,
        views: Iterable[ChunkView],
        table: HeadTable,
        holds_partials: bool,
        places: NDArray[np.uint32],
        sizes: NDArray[np.int64],
        levels: NDArray[np.int64],
    ) -> None: ...
