import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

def find_needed(
    view: ChunkView, needed: NDArray[np.uint8], guards_count: bool
) -> NDArray[np.bool_]: ...
