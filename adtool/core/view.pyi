from typing import Any

from .program import Program

class HeadTable:
    def __init__(self, programs: list[Program]) -> None: ...

class ChunkView:
    chunk: Any
    def __init__(self, table: HeadTable, chunk: object) -> None: ...
