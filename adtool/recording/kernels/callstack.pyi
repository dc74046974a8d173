from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any

FLAGS: dict[str, int]
CATCHES: dict[type[Exception], int]

class CallStack:
    sites: list[Any]
    outer_frames: frozenset[FrameType]
    def __init__(self, describe: Callable[[FrameType], object]) -> None: ...
    def begin_below(self, frames: Iterable[FrameType]) -> None: ...
    def label(self, site: int) -> str: ...
