"""Writes a tape in a chosen format."""

from pathlib import Path

from .errors import OptionError, check_option
from .formats.atomic import PathLike, replacing
from .formats.files import takes_path
from .formats.native.writing import write_tape
from .tape import Tape

FORMATS = ("adtool", "codipack-binary", "codipack-text", "c")


@takes_path
def save(tape: Tape, path: PathLike, format: str = "adtool", *, uncompressed: bool = False) -> None:
    """Write a tape file, or C source. An existing file is replaced whole, or left as it was."""
    check_option("format", format, FORMATS)
    tape.require_whole("A file")
    if uncompressed and format != "adtool":
        raise OptionError("Only adtool's own format is compressed. Leave out uncompressed.")
    if format == "adtool":
        with replacing(path) as file:
            write_tape(tape, file, compress=not uncompressed)
    elif format == "c":
        from .replay.compiled.export import c_source

        with replacing(path) as file:
            file.write(c_source(tape, Path(path).stem).encode())
    else:
        from .formats.codipack.exporting import export_tape
        from .rewrite.expansion import expand_products

        export_tape(expand_products(tape), Path(path), as_text=format == "codipack-text")
