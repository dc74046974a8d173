from collections.abc import Callable, Iterable
from typing import Any

from .real import Real
from .recording import Recording

class StandIn:
    plain: Callable[..., Any]
    def __init__(
        self, plain: Callable[..., Any], operation: int | None, rule: Callable[..., Any]
    ) -> None: ...
    def __call__(self, *arguments: Any, **options: Any) -> Any: ...

def follow_math(result: Real, plain: Callable[..., Any], arguments: Iterable[Any]) -> Real: ...
def add_exactly(recording: Recording, terms: list[Any]) -> Real: ...

class Extreme(StandIn): ...
