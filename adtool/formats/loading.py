"""Opens any tape that adtool reads, told by its content."""

from ..errors import TapeFileError
from ..tape import Tape
from .atomic import PathLike
from .container import MAGIC, read_contents
from .reading import read_tape


def load(path: PathLike) -> Tape:
    """Open a tape file and check all of it. Nothing is imported or run."""
    contents = read_contents(path)
    if not len(contents):
        raise TapeFileError(f"{path} is empty. Record a tape with `adtool record`.")
    if not MAGIC.startswith(contents[: len(MAGIC)]):
        raise TapeFileError(f"{path} is not a tape file. Record one with `adtool record`.")
    tape = read_tape(contents, path)
    object.__setattr__(tape, "file_bytes", len(contents))
    return tape
