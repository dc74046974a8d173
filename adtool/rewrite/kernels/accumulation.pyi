import numpy as np
from numpy.typing import NDArray

OUTCOMES: tuple[str, ...]

def find_last_uses(
    offsets: NDArray[np.int64], arguments: NDArray[np.uint32]
) -> NDArray[np.uint32]: ...

class Accumulator:
    has_underflow: bool
    def __init__(
        self,
        offsets: NDArray[np.int64],
        arguments: NDArray[np.uint32],
        partials: NDArray[np.float64],
        last_uses: NDArray[np.uint32],
    ) -> None: ...
    def collapse(
        self, begins: NDArray[np.int64], ends: NDArray[np.int64], facts: NDArray[np.int64]
    ) -> None: ...
    def new_rows(self) -> tuple[NDArray[np.int64], NDArray[np.uint32], NDArray[np.float64]]: ...
