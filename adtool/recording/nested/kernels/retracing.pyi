from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core.view import ChunkView
from ...kernels.recording import Recording

class Retracer:
    values: NDArray[np.float64]
    identifiers: NDArray[np.uint32]
    is_varied: NDArray[np.uint8]
    adjoints: list[Any]
    has_met_kink: bool
    def __init__(self, recording: Recording, size: int) -> None: ...
    def forward(self, view: ChunkView, check_guards: bool) -> tuple[int, float, float] | None: ...
    def reverse(self, view: ChunkView, recipe_for: Callable[[bytes, bytes], Any]) -> None: ...
    def add_adjoint(self, identifier: int, term: Any) -> None: ...
