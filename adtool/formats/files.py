"""Opens any tape that adtool reads, told by its content, and saves one in a chosen format."""

from dataclasses import replace
from pathlib import Path

from ..errors import TapeFileError, check_option
from ..tape import Tape
from .atomic import PathLike
from .native.container import MAGIC, read_contents
from .native.reading import read_tape
from .native.writing import write_tape

FORMATS = ("adtool", "codipack-binary", "codipack-text")


def load(path: PathLike, *, format: str | None = None, unlisted_as_constants: bool = False) -> Tape:
    """Open a tape file of adtool's or CoDiPack's, and check all of it. Nothing is imported or run.

    `format` names the layout of a binary CoDiPack file that fits more than one. With
    `unlisted_as_constants`, values that such a tape neither lists nor computes have no derivative.
    """
    contents = read_contents(path)
    size = len(contents)
    if not size:
        raise TapeFileError(f"{path} is empty. Record a tape with `adtool record`.")
    if MAGIC.startswith(contents[: len(MAGIC)]):
        tape = read_tape(contents, path)
    else:
        from .codipack.importing import import_tape

        del contents
        tape = import_tape(Path(path), format)
    if unlisted_as_constants:
        tape = replace(tape, notes=tuple(note for note in tape.notes if note.kind != "unlisted"))
    object.__setattr__(tape, "file_bytes", size)
    return tape


def save(tape: Tape, path: PathLike, format: str = "adtool") -> None:
    """Write a tape file. An existing file is replaced whole, or left as it was."""
    check_option("format", format, FORMATS)
    if format == "adtool":
        write_tape(tape, path)
    else:
        from .codipack.exporting import export_tape

        export_tape(tape, Path(path), as_text=format == "codipack-text")
