from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core.view import HeadTable

def use_inner_loop(function: int, ufunc: np.ufunc) -> bool: ...

class Stepper:
    has_flipped: bool
    has_kinks: bool
    edges: int
    def __init__(
        self,
        steps: NDArray[np.int32],
        records: NDArray[np.int32],
        lists: NDArray[np.int32],
        constants: NDArray[np.float64],
        algebra: NDArray[np.int32],
        programs: HeadTable,
    ) -> None: ...
    def begin(self, *vectors: NDArray[np.float64] | None) -> None: ...
    def run(
        self, kernels: NDArray[Any], done: int, mode: int, with_algebra: bool
    ) -> tuple[int, int]: ...
