"""The names that the model's assignments have given to values, read from the source lines."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..tape import Indices, Sites, Tape
from ..tape.chunk import CHUNK_ENTRIES

ASSIGNMENT = re.compile(
    r"\s*(?P<name>[^\W\d][\w.]*)(\[[^=]*\])*\s*(:[^=]+)?(\*\*|[-+*/@])?=(?!=)(?P<value>[^#]*)"
)
KEYWORDS = {"if", "elif", "else", "for", "while", "try", "with", "lambda", "return", "assert"}
RETURN = re.compile(r"\s*return\b[^,]*(\(.*\)[^,]*)?$")
CALL = re.compile(r"\s*[\w.]*?(\w+)\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)\s*")


def assigned_at(sites: Sites, site: int) -> str:
    """A returned value has the name that its caller gives it."""
    at = sites[site]
    if RETURN.match(at.text) and (caller := ASSIGNMENT.match(sites[int(sites.caller[site])].text)):
        call = CALL.fullmatch(caller["value"][:500])
        is_whole = call and not caller[4] and call[1] == at.function.rpartition(".")[2]
        return caller["name"] if is_whole and caller["name"] not in KEYWORDS else ""
    if not (match := ASSIGNMENT.match(at.text)) or match["name"] in KEYWORDS:
        return ""
    value = match["value"].strip()
    is_argument = value.endswith(",") or value.count(")") > value.count("(")
    return "" if is_argument or ";" in value or value.startswith("lambda") else match["name"]


def chunk_starts(tape: Tape, first_result: int = 1) -> Callable[[int], tuple[int, int]]:
    """Gives a chunk's position and its first result. Only the chunks before it are touched."""
    starts = [(0, first_result)]

    def start_of(index: int) -> tuple[int, int]:
        while len(starts) <= index:
            (position, result), chunk = starts[-1], tape.chunks[len(starts) - 1]
            starts.append((position + len(chunk.heads), result + len(chunk.results)))
        return starts[index]

    return start_of


class ModelNames:
    """For a tape with linear identifiers. A name that several values have had gets the identifier
    too, as in `x#12`."""

    def __init__(self, tape: Tape, unfolded: Sites) -> None:
        self._tape, self._start_of, sites = tape, chunk_starts(tape), unfolded.folded
        names = {"": 0}
        of_site = [names.setdefault(assigned_at(sites, k), len(names)) for k in range(len(sites))]
        self._names, self._site = list(names), tape.heads.site
        self._of_head = np.array(of_site)[self._site] * ~tape.heads.is_input
        self._line, self._caller = sites.location[self._site], sites.caller[self._site]
        self._is_library = (np.array(unfolded.own) != np.arange(len(sites)))[self._site]
        self._lines = sites.location
        self._chunks: dict[int, NDArray[np.intp]] = {}
        if tape.entries <= CHUNK_ENTRIES:
            named = np.concatenate([[0], *map(self._of_chunk, range(len(tape.chunks)))])
            counts = np.bincount(named, minlength=len(names))
        else:
            counts = np.bincount(self._of_head, tape.head_counts * tape.heads.assigns, len(names))
        is_taken = [name in tape.inputs or bool(re.fullmatch(r"(v\d+)?", name)) for name in names]
        self._is_single = (counts == 1) & ~np.array(is_taken)
        self._stems = np.array([f"{name}#" if name else "v" for name in names], object)

    def _of_chunk(self, index: int) -> NDArray[np.intp]:
        """For each result. What the same line, or a function that it calls, goes on with is only a
        part of the assignment."""
        if index in self._chunks:
            return self._chunks[index]
        tape, chunk = self._tape, self._tape.chunks[index]
        heads, first = chunk.heads, self._start_of(index)[1]
        makers, names = np.flatnonzero(tape.heads.assigns[heads]), self._of_head[heads]
        visits = np.cumsum(np.diff(self._line[heads], prepend=self._line[heads[:1]]) != 0)
        readers = np.repeat(np.arange(len(heads)), tape.widths.arguments[heads])
        is_own = chunk.arguments >= first
        readers, read = readers[is_own], makers[chunk.arguments[is_own] - first]
        goes_on = (visits[readers] == visits[read]) & (heads[readers] != heads[read])
        names[read[goes_on | (self._caller[heads[readers]] == self._site[heads[read]])]] = 0
        names[self._is_library[heads] & (np.diff(visits, append=-1) == 0)] = 0
        if index + 1 < len(tape.chunks) and (call := tape.chunks[index + 1].call):
            names[(visits == visits[-1:]) & (self._line[heads] == self._lines[call.site])] = 0
        self._chunks[index] = names[makers].astype(np.min_scalar_type(len(self._names)))
        return self._chunks[index]

    def of(self, identifiers: Indices) -> list[str]:
        """They must be sorted."""
        codes, chunks = np.zeros(len(identifiers), int), range(len(self._tape.chunks))
        done, index = 0, 0
        while done < len(identifiers) and len(self._names) > 1:
            while index + 1 < len(chunks) and self._start_of(index + 1)[1] <= identifiers[done]:
                index += 1
            own, first = self._of_chunk(index), self._start_of(index)[1]
            end = max(int(np.searchsorted(identifiers, first + len(own))), done + 1)
            codes[done:end], done = own[identifiers[done:end] - first], end
        pairs = zip(self._stems[codes].tolist(), identifiers.tolist(), strict=True)
        names = [f"{stem}{identifier}" for stem, identifier in pairs]
        for place in np.flatnonzero(self._is_single[codes]).tolist():
            names[place] = self._names[codes[place]]
        return names
