from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .real import Real
from .recording import Recording

class Storage:
    recording: Recording | None
    token: Real | None
    token_target: NDArray[np.uint32] | None
    exports: Any
    identifiers: NDArray[np.uint32]
    def __init__(self, identifiers: NDArray[np.uint32]) -> None: ...
    def settle(self) -> None: ...

class Elements:
    _values: NDArray[np.float64]
    _identifiers: NDArray[np.uint32]
    _storage: Storage
    _is_boolean: bool
    def __init__(
        self,
        values: NDArray[np.float64],
        identifiers: NDArray[np.uint32],
        storage: Storage,
        is_boolean: bool = False,
    ) -> None: ...
    def __getitem__(self, key: Any) -> Any: ...
    def __setitem__(self, key: Any, number: Any) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...

def to_scalars(
    recording: Recording | None,
    values: NDArray[np.float64],
    identifiers: NDArray[np.uint32],
    is_boolean: bool,
) -> list[Any]: ...
def from_scalars(
    scalars: list[Any],
) -> tuple[NDArray[np.float64], NDArray[np.uint32], set[Recording]]: ...
def holds(item: Any, kinds: tuple[type, ...]) -> bool: ...
