"""The files beside a CoDiPack tape: its inputs and outputs, its final values, its expressions."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import AdtoolError, TapeFileError, announce
from ...tape import Floats, Indices
from ..atomic import PathLike
from ..text import read_text

COMPANION = re.compile(r"(?P<stem>.+?)(IO|Primals)(?P<suffix>\.[^.]*)?|(?P<named>.+)\.hpp")
IO_TEXT = re.compile(
    r"\s*(\d+)\s+Inputs\s*=([\d\s]*?)\n\s*(\d+)\s+Outputs\s*=([\d\s]*)Largest Index\s*=\s*\d+\s*",
    re.ASCII,
)


def beside(path: PathLike, ending: str) -> Path:
    path = Path(path)
    return path.with_name(f"{path.stem}{ending}{path.suffix}")


def io_file(path: PathLike) -> Path:
    return beside(path, "IO")


def companions(path: PathLike) -> list[Path]:
    return [io_file(path), beside(path, "Primals"), Path(path).with_suffix(".hpp")]


def refuse_companion(path: Path) -> None:
    """A tape may be called RATIO.dat, but then it has an IO file of its own."""
    match = COMPANION.fullmatch(path.name)
    if not match or (io_file(path).is_file() and not match["named"]):
        return
    names = (
        [match["stem"] + (match["suffix"] or "")]
        if match["stem"]
        else [match["named"] + s for s in (".dat", ".txt")]
    )
    tapes = [str(path.with_name(name)) for name in names if path.with_name(name).is_file()]
    if tapes or match["stem"]:
        meant = " or ".join(tapes or names)
        raise TapeFileError(f"{path} is a companion of a CoDiPack tape. Give the tape: {meant}.")


def require_companion(companion: Path, tape: Path, holds: str) -> Path:
    if not companion.is_file():
        raise TapeFileError(
            f"{tape} is a CoDiPack tape, and {companion.name}, which holds {holds}, is missing."
            " Copy it beside the tape."
        )
    return companion


def damaged(path: Path, problem: str) -> TapeFileError:
    return TapeFileError(f"{path} is damaged: {problem}. Let CoDiPack write the tape again.")


def companion_text(path: Path) -> str:
    try:
        return read_text(path)
    except AdtoolError:
        raise damaged(path, "it is not text, though the tape is") from None


@dataclass(frozen=True)
class InputsAndOutputs:
    inputs: Indices
    outputs: Indices


def read_io(tape: Path, is_text: bool) -> InputsAndOutputs:
    path = require_companion(io_file(tape), tape, "its inputs and outputs")
    try:
        lists = io_from_text(companion_text(path)) if is_text else io_from_binary(path.read_bytes())
    except (ValueError, OverflowError, struct.error):
        raise damaged(path, "its counts do not match its lists") from None
    inputs, outputs = lists
    if (inputs < 1).any() or (outputs < 0).any():
        raise damaged(path, "an input is passive, or an identifier is negative")
    firsts = np.sort(np.unique(inputs, return_index=True)[1])
    if repeats := np.setdiff1d(np.arange(len(inputs)), firsts).tolist():
        earlier = int(np.argmax(inputs == inputs[repeats[0]]))
        announce(
            [
                f"{path} lists an input twice: its input {repeats[0]} is input {earlier} again."
                f" x has each once, so it has {len(firsts):,} elements in place of {len(inputs):,}."
            ]
        )
        inputs = inputs[firsts]
    return InputsAndOutputs(inputs.astype(np.uint32), outputs.astype(np.uint32))


def io_from_text(text: str) -> list[np.ndarray]:
    match = IO_TEXT.fullmatch(text)
    lists = [np.array(match[k].split(), np.int32) for k in (2, 4)] if match else []
    if not match or [len(found) for found in lists] != [int(match[1]), int(match[3])]:
        raise ValueError
    return lists


def io_from_binary(data: bytes) -> list[np.ndarray]:
    lists, offset = [], 0
    for _ in range(2):
        [count] = struct.unpack_from("<Q", data, offset)
        lists.append(np.frombuffer(data, "<i4", count, offset + 8))
        offset += 8 + 4 * count
    if len(data) != offset + 4:
        raise ValueError
    return lists


def io_bytes(named: InputsAndOutputs, largest: int, as_text: bool) -> bytes:
    lists = {"Inputs": named.inputs, "Outputs": named.outputs}
    if as_text:
        rows = [
            f"{len(v)} {k} = {''.join(f'{n}   ' for n in v.tolist())}" for k, v in lists.items()
        ]
        return "\n".join([*rows, f"Largest Index = {largest}"]).encode()
    parts = [struct.pack("<Q", len(v)) + v.astype("<i4").tobytes() for v in lists.values()]
    return b"".join([*parts, struct.pack("<i", largest)])


def read_final_values(tape: Path, is_text: bool, width: int, identifiers: Indices) -> Floats:
    """The values of identifiers at the end of the recording. The file leaves zeros out."""
    path = require_companion(beside(tape, "Primals"), tape, "its values")
    try:
        if is_text:
            size, *words = companion_text(path).split()
            int(size)
            known, values = np.array(words[::2], np.int64), np.array(words[1::2], float)
        else:
            pairs = np.frombuffer(path.read_bytes(), f"<i4,<f{width}", offset=8)
            known, values = pairs["f0"], pairs["f1"]
        if len(known) != len(values):
            raise ValueError
    except (ValueError, OverflowError):
        raise damaged(path, "it is not a list of identifiers and values") from None
    order = np.argsort(known)
    known, values = np.append(known[order], -1), np.append(values[order], 0.0)
    places = np.searchsorted(known[:-1], identifiers)
    return np.where(known[places] == identifiers, values[places], 0.0)
