from .writer import TapeWriter

class PendingBuffer:
    def __init__(self, writer: TapeWriter, keeps_partials: bool) -> None: ...
