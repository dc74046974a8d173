"""Results as strict JSON, and as .npz, .npy and .csv files that read back as points."""

import csv
import dataclasses
import io
import json
import math
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...errors import OptionError
from ...tape.variables import is_unknown, labels
from ..atomic import PathLike, replacing

SUFFIXES = (".json", ".npz", ".npy", ".csv")
PICTURES = (".png", ".svg", ".pdf")
NON_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}
FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r", "'", "#", "%", "!")


def to_plain(item: Any) -> Any:
    """Dicts, lists, text and finite numbers. A field that `repr` leaves out is left out."""
    if isinstance(item, np.ndarray | np.generic):
        is_plain = item.dtype.kind != "f" or np.isfinite(item).all()
        return item.tolist() if is_plain else to_plain(item.tolist())
    if hasattr(item, "tocoo"):
        entries = item.tocoo()
        return to_plain({"row": entries.row, "column": entries.col, "value": entries.data})
    if isinstance(item, float):
        return item if math.isfinite(item) else None if is_unknown(item) else NON_FINITE[repr(item)]
    if isinstance(item, Mapping):
        return {str(key): to_plain(value) for key, value in item.items()}
    if dataclasses.is_dataclass(item):
        return {f.name: to_plain(getattr(item, f.name)) for f in dataclasses.fields(item) if f.repr}
    if isinstance(item, list | tuple):
        return [to_plain(element) for element in item]
    return item


def to_json(result: Any) -> str:
    return json.dumps(to_plain(result), allow_nan=False)


def check_suffix(path: PathLike, suffixes: tuple[str, ...] = SUFFIXES) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise OptionError(f"Cannot tell the format of {path}. End it in {', '.join(suffixes)}.")
    return suffix


def write_result(path: PathLike, result: Any, arrays: Mapping[str, NDArray[Any]]) -> None:
    """JSON holds the whole result; the other formats hold `arrays`, the part that was asked for."""
    suffix = check_suffix(path)
    with replacing(path) as file:
        if suffix == ".json":
            file.write(to_json(result).encode() + b"\n")
        elif suffix == ".npz":
            write_npz(file, arrays)
        elif suffix == ".npy":
            np.save(file, next(iter(arrays.values())) if len(arrays) == 1 else flatten(arrays))
        else:
            write_csv(
                file, ["name", "value"], zip(labels(arrays), flatten(arrays).tolist(), strict=True)
            )


def write_records(path: PathLike, result: Any, records: list[Any]) -> None:
    """JSON holds the whole result, and CSV the records."""
    if check_suffix(path) == ".json":
        write_result(path, result, {})
        return
    with replacing(path) as file:
        write_csv(file, list(records[0]) if records else [], (own.values() for own in records))


def write_matrix(
    path: PathLike, result: Any, matrix: Any, rows: list[str], columns: list[str]
) -> None:
    """A sparse matrix goes to SciPy's .npz, to Matrix Market, or to a CSV of its entries."""
    is_sparse = hasattr(matrix, "tocoo")
    suffix = check_suffix(path, matrix_suffixes(is_sparse))
    with replacing(path) as file:
        if suffix == ".json":
            file.write(to_json(result).encode() + b"\n")
        elif is_sparse:
            write_sparse(file, suffix, matrix.tocoo(), rows, columns)
        elif suffix == ".csv":
            write_csv(
                file, ["", *columns], ([r, *v.tolist()] for r, v in zip(rows, matrix, strict=True))
            )
        elif suffix == ".npy":
            np.save(file, matrix)
        else:
            name = "jacobian" if hasattr(result, "jacobian") else "hessian"
            write_npz(file, {name: matrix, "rows": np.array(rows), "columns": np.array(columns)})


def matrix_suffixes(is_sparse: bool) -> tuple[str, ...]:
    return (".mtx", ".npz", ".json", ".csv") if is_sparse else SUFFIXES


def write_sparse(
    file: BinaryIO, suffix: str, matrix: Any, rows: list[str], columns: list[str]
) -> None:
    import scipy.io
    import scipy.sparse

    if suffix == ".mtx":
        scipy.io.mmwrite(file, matrix, symmetry="general")
    elif suffix == ".npz":
        scipy.sparse.save_npz(file, matrix.tocsr())
    else:
        entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
        write_csv(
            file, ["row", "column", "value"], ((rows[i], columns[j], v) for i, j, v in entries)
        )


def batch_columns(result: Any, *, inputs_first: bool) -> dict[str, Any]:
    """Its results, and what tells its points apart."""
    results = dict(zip(*transposed(result.outputs), strict=True))
    if hasattr(result, "gradient"):
        results |= {
            f"d/d{n}": column for n, column in zip(*transposed(result.gradient), strict=True)
        }
    elif hasattr(result, "jacobian"):
        for k, row in enumerate(result.rows):
            results |= {
                f"d{row}/d{n}": result.jacobian[:, k, j] for j, n in enumerate(result.columns)
            }
    errors = {failure.point: failure.message for failure in result.failures}
    last = {"error": [errors.get(k, "") for k in range(len(result.row))]} if errors else {}
    about = [
        ("row", result.row),
        *result.text.items(),
        *zip(*transposed(result.inputs), strict=True),
    ]
    given: dict[str, Any] = {}
    for name, column in about:
        is_taken = name in results or name in last or name in given
        given[f"{name} (given)" if is_taken else name] = column
    return given | results | last if inputs_first else results | last | given


def write_rows(path: PathLike, result: Any, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Like `write_result`, for arrays whose first axis runs over points or seeds."""
    suffix = check_suffix(path)
    if suffix not in (".csv", ".npy"):
        write_result(path, result, arrays)
        return
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, result.jacobian if hasattr(result, "jacobian") else as_table(arrays)[1])
            return
        is_batch = hasattr(result, "failures")
        columns = (
            batch_columns(result, inputs_first=False)
            if is_batch
            else dict(zip(*transposed(arrays), strict=True))
        )
        rows = zip(
            *(c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()), strict=True
        )
        if is_batch and result.failures:
            rows = (["" if type(x) is float and is_unknown(x) else x for x in row] for row in rows)  # type: ignore[assignment]
        write_csv(file, list(columns), rows)


def transposed(arrays: Mapping[str, NDArray[Any]]) -> tuple[list[str], Any]:
    header, table = as_table(arrays) if arrays else ([], np.empty((0, 0)))
    return header, table.T


def as_table(arrays: Mapping[str, NDArray[Any]]) -> tuple[list[str], NDArray[Any]]:
    header = labels({name: np.empty(array.shape[1:], bool) for name, array in arrays.items()})
    return header, side_by_side(arrays)


def side_by_side(arrays: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """One matrix, of arrays whose first axes are its rows."""
    return np.hstack([own.reshape(len(own), math.prod(own.shape[1:])) for own in arrays.values()])


def flatten(arrays: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate([np.empty(0), *(array.ravel() for array in arrays.values())])


def write_npz(file: BinaryIO, arrays: Mapping[str, NDArray[Any]]) -> None:
    # numpy.savez would take an array called `file` for its own argument.
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def write_csv(file: BinaryIO, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_SIGNS) else cell

    text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
    # The writer quotes only those line breaks that it would end a row with.
    writer = csv.writer(SimpleNamespace(write=lambda row: text.write(f"{row[:-2]}\n")))
    writer.writerow(map(as_text, header))
    writer.writerows(map(as_text, row) for row in rows)
    text.detach()
