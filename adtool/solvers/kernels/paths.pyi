from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...lowlevel.evaluation import RestoredCall
from ...tape import Floats, Tape

class Path:
    tape: Tape
    places: NDArray[np.intp]
    def __init__(
        self, tape: Tape, places: ArrayLike, calls: tuple[RestoredCall | None, ...]
    ) -> None: ...

class Paths:
    point: Floats
    path: Path
    variables: int
    size: int
    linearizations: int
    linearizations_on_edge: int
    last_on_edge: tuple[Tape, Floats]
    def __init__(self, paths: list[Path], variables: int, parameters: Floats) -> None: ...
    def __call__(self, *pieces: Any) -> Floats: ...
    def linearize(self, *pieces: Any) -> Floats: ...
    def push(self, directions: Floats) -> Floats: ...
    def pull(self, weights: Floats) -> Floats: ...
    def variational(self, directions: Floats, t: float, state: Floats) -> Floats: ...
    def sides(self, tests: NDArray[np.int32], *pieces: Any) -> tuple[Path, list[float]]: ...
    def margin_gradient(
        self, tests: NDArray[np.int32], before: tuple[Any, ...], after: tuple[Any, ...]
    ) -> Floats | None: ...
