from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

def call_ufunc(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any: ...
def call_function(
    function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any: ...

class Operator:
    def __init__(
        self,
        function: Callable[..., Any],
        ufunc: np.ufunc,
        is_reflected: bool = False,
        in_place: Callable[..., Any] | None = None,
    ) -> None: ...

class Method:
    def __init__(self, plain: Callable[..., Any]) -> None: ...

class StandInBase:
    plain: Any
    def __init__(self, plain: Callable[..., Any]) -> None: ...
    def __call__(self, *arguments: Any, **options: Any) -> Any: ...

class ArraySlots:
    def __getitem__(self, key: Any) -> Any: ...
    def __setitem__(self, key: Any, number: Any) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
