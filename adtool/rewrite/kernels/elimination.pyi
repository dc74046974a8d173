import numpy as np
from numpy.typing import NDArray

class Eliminator:
    def __init__(
        self,
        offsets: NDArray[np.int64],
        arguments: NDArray[np.uint32],
        partials: NDArray[np.float64],
        pinned: NDArray[np.uint8],
    ) -> None: ...
    def run_pass(self) -> tuple[int, int]: ...
    def result(
        self,
    ) -> tuple[NDArray[np.int64], NDArray[np.uint32], NDArray[np.float64], NDArray[np.bool_]]: ...
