from .layout import Layout
from .words import Words

ACCESSES: tuple[int, int, int, int, int]

class Records:
    steps: Words
    records: Words
    lists: Words
    constants: Words
    kernels: dict[tuple[int, bytes, str], int]
    value_count: int
    def __init__(self, layout: Layout) -> None: ...
