import numpy as np
from numpy.typing import NDArray

class LoopFinder:
    def __init__(
        self,
        keys: NDArray[np.uint32],
        arguments: NDArray[np.uint32],
        kinds: NDArray[np.int32],
        first_result: int,
    ) -> None: ...
    def find(self, end: int) -> None: ...
    def add_call(self, results: int) -> None: ...
