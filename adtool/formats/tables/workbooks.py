"""A sheet of an Excel workbook, as a grid."""

import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from ...errors import PointError, announce, nearest, optional
from .grid import Grid

MOST_BYTES = 4_000_000  # of XML
MOST_CELLS = 150_000  # with the empty ones between


def too_large(path: Path) -> PointError:
    return PointError(f"{path} is too large to be read as a workbook. Save the sheet as CSV.")


def as_text(value: Any) -> str:
    return "" if value is None else str(value).strip().removesuffix(" 00:00:00")


def read_sheet(path: Path, name: str, *, as_formulas: bool) -> tuple[list[str], list[Any]]:
    """The names of all visible sheets, and the rows of one."""
    openpyxl = optional("openpyxl", "A workbook", PointError)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it does not know
        with closing(
            openpyxl.load_workbook(file, read_only=True, data_only=not as_formulas)
        ) as book:
            names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if name and name not in book.sheetnames:
                raise PointError(
                    f"{path} has no sheet {name!r}.{nearest(name, names)}"
                    f" It has: {', '.join(names)}."
                )
            sheet, rows, cells = book[name or names[0]], [], 0
            sheet.reset_dimensions()  # some programs state them wrongly
            for row in sheet.iter_rows(values_only=True):
                rows.append(row)
                if (cells := cells + max(len(row), 1)) > MOST_CELLS:
                    raise too_large(path)
            return names, rows


def read_workbook(path: Path, sheet: str) -> Grid:
    """Of the first sheet, unless one is named."""
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if "/media/" not in part.filename]
            if sum(part.file_size for part in parts) > MOST_BYTES:
                raise too_large(path)
            has_formulas = any(b"</f>" in archive.read(p) for p in parts if "sheet" in p.filename)
        names, rows = read_sheet(path, sheet, as_formulas=False)
        formulas = read_sheet(path, sheet, as_formulas=True)[1] if has_formulas else []
    except (PointError, OSError):
        raise
    except Exception as error:
        raise PointError(
            f"{path} is damaged, or no .xlsx workbook. Save it again, or as CSV."
        ) from error
    if len(names) > 1 and not sheet:
        announce(
            [f"Of the sheets in {path}, {names[0]!r} is read. Name another as {path.name}:SHEET."]
        )
    for number, (values, texts) in enumerate(zip(rows, formulas, strict=False), start=1):
        for column, (value, text) in enumerate(zip(values, texts, strict=False), start=1):
            if value is None and text is not None and '""' not in str(text):
                raise PointError(
                    f"{path}, row {number}, column {column}: the formula has no result yet. Open"
                    " the file in a spreadsheet program, and save it."
                )
    return Grid(path, {k: list(map(as_text, row)) for k, row in enumerate(rows, start=1)})
