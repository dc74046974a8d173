"""A CoDiPack tape's rows and companions as a Tape."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...core.view import ChunkView
from ...errors import TapeFileError, announce, check_option
from ...tape import NOWHERE, Chunk, Floats, Heads, Indices, Note, Sites, Tape, Variable
from ...tape.chunk import CHUNK_ENTRIES
from ...tape.kernels.evaluation import evaluate
from ...tape.kernels.renaming import count_up
from ...tape.variables import UNKNOWN
from .companions import damaged, read_final_values, read_io, refuse_companion
from .expressions import UNLISTED_HEAD
from .kernels.binary_rows import INPUT_HEAD, LAYOUTS, read_before_written
from .rows import Rows, read_rows

READ_FIRST, WRITTEN, READ = 1, 2, 4


def import_tape(path: Path, layout: str | None) -> Tape:
    check_option("format", layout, (*LAYOUTS, None))
    try:
        refuse_companion(path)
        rows = read_rows(path, layout)
        if rows.table.problem:
            raise rows.table.problem
        return Importer(path, rows).tape()
    except OSError as error:
        raise TapeFileError(f"Cannot read {error.filename or path}: {error.strerror}.") from error


class Importer:
    def __init__(self, path: Path, rows: Rows) -> None:
        self._path, self._rows = path, rows
        self._is_primal = rows.layout != "codipack-jacobian"
        self._entries, self._results, self._values, self._arguments, self._numbers = (
            rows.parser.columns()
        )
        count = np.arange(len(rows.table.shapes), dtype=np.uint32)
        self._heads = Heads(tuple(rows.table.shapes), count, *np.zeros((2, len(count)), np.uint32))
        self._is_preaccumulated = np.array(
            ["with_slopes" in s.expression for s in rows.table.shapes]
        )
        named = read_io(path, rows.is_text)
        self._originals, self._inputs, self._outputs = self._make_dense(named.inputs, named.outputs)

    def _make_dense(self, inputs: Indices, outputs: Indices) -> tuple[Any, Indices, Indices]:
        """Renumber, so that a table by identifier is no larger than the tape warrants.

        Returns the way back, and the new inputs and outputs.
        """
        parser, listed = self._rows.parser, np.append(inputs, outputs)
        largest = max(parser.largest, int(listed.max(initial=0)))
        if largest <= 2 * (parser.row_count + len(listed)) + (1 << 22):
            self._size = largest + 1
            return lambda identifiers: identifiers, inputs, outputs
        known = np.unique(
            np.concatenate([np.zeros(1, np.uint32), listed, self._results, self._arguments])
        )
        self._size = len(known)
        self._results, self._arguments, inputs, outputs = (
            np.searchsorted(known, column).astype(np.uint32)
            for column in (self._results, self._arguments, inputs, outputs)
        )
        return known.take, inputs, outputs

    def _chunks(self) -> list[Chunk]:
        cuts = [*range(0, len(self._entries), CHUNK_ENTRIES), len(self._entries)]
        needs = np.stack(
            [
                self._heads.count(n)
                for n in ("arguments", "numbers" if self._is_primal else "arguments")
            ]
        )
        chunks, begin = [], np.zeros(2, np.int64)
        for first, last in pairwise(cuts):
            heads = self._entries[first:last]
            end = begin + needs @ np.bincount(heads, minlength=len(self._heads))
            columns = self._arguments[begin[0] : end[0]], self._numbers[begin[1] : end[1]]
            chunks.append(Chunk(heads, *columns, self._results[first:last]))
            begin = end
        return chunks

    def _give_unlisted_rows_their_values(self, unlisted: Any) -> None:
        self._entries[unlisted] = UNLISTED_HEAD
        if self._is_primal and len(unlisted):
            counts = self._heads.count("numbers")[self._entries]
            counts[unlisted] = 0
            places = np.cumsum(counts)[unlisted]
            self._numbers = np.insert(self._numbers, places, self._values[unlisted])

    def _final_values(self, identifiers: Indices) -> Floats:
        rows = self._rows
        return read_final_values(self._path, rows.is_text, rows.width, self._originals(identifiers))

    def _first_values(self, identifiers: Indices, is_linear: bool) -> Floats:
        """Before any statement: a linear row holds its result, another what it overwrote."""
        values = np.full(len(identifiers), UNKNOWN)
        if not self._is_primal:
            return values
        if not is_linear:
            values = self._final_values(identifiers)
        first_row = np.full(self._size, len(self._results))
        np.minimum.at(first_row, self._results, np.arange(len(self._results)))
        rows = first_row[identifiers]
        values[rows < len(self._results)] = self._values[rows[rows < len(self._results)]]
        return values

    def _last_values(self, is_linear: bool) -> Floats:
        if not self._is_primal:
            return np.full(len(self._outputs), UNKNOWN)
        if is_linear:
            return self._first_values(self._outputs, is_linear)
        values = self._final_values(self._outputs)
        return np.where(self._outputs, values, UNKNOWN)

    def _give_preaccumulated_rows_their_results(self) -> None:
        """With reused identifiers a row has the value that it overwrote, so its own is in the next
        row with that identifier, or among the final values."""
        order = np.argsort(self._results, stable=True)
        results = self._final_values(self._results)
        is_followed = np.diff(self._results[order]) == 0
        results[order[:-1][is_followed]] = self._values[order[1:][is_followed]]
        rows, counts = (
            self._is_preaccumulated[self._entries],
            self._heads.count("numbers")[self._entries],
        )
        self._numbers[(np.cumsum(counts) - counts)[rows]] = results[rows]

    def tape(self) -> Tape:
        is_listed = np.zeros(self._size, bool)
        is_listed[self._inputs] = True
        given = np.flatnonzero(self._entries == INPUT_HEAD)
        unlisted_rows = given[~is_listed[self._results[given]]]
        is_linear = len(given) > len(unlisted_rows)
        self._give_unlisted_rows_their_values(unlisted_rows)
        if self._is_preaccumulated.any() and not is_linear:
            self._give_preaccumulated_rows_their_results()
        chunks, states = self._chunks(), np.zeros(self._size, np.uint8)
        for chunk in chunks:
            read_before_written(ChunkView(self._heads.table, chunk), states)
        outputs = self._outputs[self._outputs != 0]
        if not (is_listed[outputs] | (states[outputs] & WRITTEN != 0)).all():
            raise damaged(self._path, "no row computes one of its outputs, so it may be cut short")
        states[outputs] |= READ

        # What no row brings onto the tape goes before the first row.
        has_row = self._results[given[is_listed[self._results[given]]]]
        if len(np.unique(has_row)) < len(has_row) or (states[has_row] & READ_FIRST).any():
            raise damaged(self._path, "an input has two rows, or is read before its row")
        inputs = self._inputs[~np.isin(self._inputs, has_row)]
        unlisted = np.flatnonzero((states & READ_FIRST != 0) & ~is_listed).astype(np.uint32)
        values = self._first_values(np.append(self._inputs, unlisted), is_linear)
        heads = np.repeat(
            np.array([INPUT_HEAD, UNLISTED_HEAD], np.uint32), [len(inputs), len(unlisted)]
        )
        numbers = values[len(self._inputs) :] if self._is_primal else np.empty(0)
        chunks = [*opening_chunks(heads, numbers, np.append(inputs, unlisted)), *chunks]

        missing = len(unlisted) + int(np.count_nonzero(states[self._results[unlisted_rows]] & READ))
        chunks, count, first_names, last_names = (
            self._counted_up if is_linear else self._compacted
        )(chunks, states | is_listed)
        notes = {
            "imported": 1,
            "unlisted": missing,
            "preaccumulated": int(self._is_preaccumulated.any()),
        }
        tape = Tape(
            strategy="primal" if self._is_primal else "jacobian",
            identifiers="linear" if is_linear else "reuse",
            identifier_count=count,
            inputs={"x": Variable(first_names[self._inputs], values[: len(self._inputs)])},
            outputs={"y": Variable(last_names[self._outputs], self._last_values(is_linear))},
            chunks=tuple(chunks),
            heads=self._heads,
            sites=Sites((NOWHERE,), *np.zeros((2, 1), np.uint32)),
            notes=tuple(Note(kind, 0, count) for kind, count in notes.items() if count),
            layout="codipack3" if self._rows.is_version_3 else "codipack2",
        )
        if not self._is_primal or missing:
            return tape
        return with_replayed_outputs(
            tape, self._path, 1e4 if self._rows.table.is_single_precision else 1
        )

    def _counted_up(
        self, chunks: list[Chunk], used: Any
    ) -> tuple[list[Chunk], int, Indices, Indices]:
        input_names, names = np.zeros((2, self._size), np.uint32)
        renamed, first = [], 1
        for chunk in chunks:
            inputs = np.flatnonzero(chunk.heads == INPUT_HEAD)
            input_names[chunk.result_array[inputs]] = first + inputs
            arguments = count_up(ChunkView(self._heads.table, chunk), names, first)
            results = range(first, first + len(chunk.heads))
            renamed.append(
                Chunk(
                    chunk.heads, keep_in_place(chunk.arguments, arguments), chunk.numbers, results
                )
            )
            first = results.stop
        return renamed, first - 1, input_names, names

    def _compacted(
        self, chunks: list[Chunk], used: Any
    ) -> tuple[list[Chunk], int, Indices, Indices]:
        names = np.cumsum(used != 0, dtype=np.uint32)
        if names[-1] < len(names) - 1:
            chunks = [
                Chunk(
                    c.heads,
                    keep_in_place(c.arguments, names[c.arguments]),
                    c.numbers,
                    names[c.result_array],
                )
                for c in chunks
            ]
        return chunks, int(names[-1]), names, names


def keep_in_place(column: Indices, renamed: Indices) -> Indices:
    """A column is a slice of the parser's, which stays in memory anyway."""
    column.flags.writeable = True
    column[:] = renamed
    return column


def opening_chunks(heads: Indices, numbers: Floats, results: Indices) -> list[Chunk]:
    """For inputs, then unlisted values. On a primal value tape each of the latter has a number."""
    without = len(heads) - len(numbers)
    return [
        Chunk(
            heads[k : k + CHUNK_ENTRIES],
            np.empty(0, np.uint32),
            numbers[max(k - without, 0) : max(k + CHUNK_ENTRIES - without, 0)],
            results[k : k + CHUNK_ENTRIES],
        )
        for k in range(0, len(heads), CHUNK_ENTRIES)
    ]


def with_replayed_outputs(tape: Tape, path: Path, roughness: float) -> Tape:
    """The file's own values are a check on everything, and a text file's are rounded."""
    values, stored = np.zeros(tape.identifier_count + 1), tape.outputs["y"]
    values[tape.flat_inputs.identifiers] = tape.flat_inputs.values
    for view in tape.views:
        evaluate(view, values, None, False)
    replayed = np.where(stored.identifiers, values[stored.identifiers], UNKNOWN)
    scale = np.abs(values[np.isfinite(values)]).max()
    if not np.allclose(
        replayed, stored.values, 1e-6 * roughness, 1e-10 * roughness * scale, equal_nan=True
    ):
        announce(
            [
                f"The statements of {path} do not give the outputs that it holds. It may be cut"
                " short, or lack an external function, and its derivatives may be wrong."
            ]
        )
    return replace(tape, outputs={"y": Variable(stored.identifiers, replayed)})
