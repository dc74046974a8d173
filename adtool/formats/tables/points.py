"""Points and seeds as the command line gives them: `x=2.5`, `x=1,2,3`, `x=FILE` or `FILE`."""

import json
import math
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import PointError
from ...trees import flattened, is_numeric, listed_shape, step_to
from ..text import parse_number
from .documents import PARSERS, Normaliser, read_document
from .grid import Grid
from .names import Shapes, known_spelling, unknown_name
from .packed import read_matlab, read_numpy
from .value_tables import ShortColumn, read_table
from .workbooks import read_workbook

DATA_FILE = re.compile(r"\.(csv|txt|dat|jsonl?|np[yz]|ya?ml|toml|mat|xlsx)$", re.IGNORECASE)
SHEET = re.compile(r"(.*\.xls[xm]):(.+)", re.IGNORECASE)


def located(file: str) -> tuple[Path, str]:
    """The file, and the sheet in `book.xlsx:Sheet`."""
    match = None if os.path.exists(file) else SHEET.fullmatch(file)
    return Path(os.path.expanduser(match[1] if match else file)), match[2] if match else ""


def exists(file: str) -> bool:
    return os.path.exists(located(file)[0])


def read_file(file: str, shapes: Shapes, *, is_table: bool = False) -> Any:
    """A Grid, nested values, or an array."""
    path, sheet = located(file)
    suffix = path.suffix.lower()
    expected = sum(math.prod(shape) for shape in shapes.values() if shape is not None)
    try:
        if suffix in (".npy", ".npz"):
            return read_numpy(path, expected)
        if suffix == ".mat":
            return Normaliser(path).value(read_matlab(path, expected), "", needs_numbers=False)
        if suffix in PARSERS:
            return read_document(path, shapes, is_table=is_table)
        return read_workbook(path, sheet) if suffix in (".xlsx", ".xlsm") else Grid(path)
    except OSError as error:
        raise PointError(f"Cannot read {file}: {error.strerror or error}.") from error


def leaves(content: dict[str, Any], known: Shapes, prefix: str = "") -> dict[str, Any]:
    """With flat names. A key may be such a name itself."""

    def is_leaf(item: Any) -> bool:
        if type(item) is not list:
            return not isinstance(item, dict) or not item
        return is_numeric(item) or not any(isinstance(x, dict) or is_numeric(x) for x in item)

    def name_of(key: str) -> str:
        is_path = not prefix or known_spelling(f"{prefix}.{key}", known)
        return f"{prefix}.{key}".removeprefix(".") if is_path else prefix + step_to(key)

    pairs = (flattened(name_of(key), item, is_leaf) for key, item in content.items())
    return {name: leaf for own in pairs for name, leaf in own}


def as_inputs(named: dict[str, Any], file: str, shapes: Shapes) -> dict[str, Any]:
    """At the top of a JSON file, whole numbers and truth values are always inputs."""
    for name, value in named.items():
        if shapes.get(name) is not None and isinstance(value, str | None):
            raise PointError(f"{file}: {name} is {json.dumps(value)[:40]}, which is not a number.")
    if not file.lower().endswith(".json"):
        return named
    return named | {
        name: np.array(value, float).tolist()
        for name, value in named.items()
        if "." not in name and listed_shape(value, lambda x: isinstance(x, int | float)) is not None
    }


def with_known_names(content: dict[str, Any], file: str, shapes: Shapes) -> dict[str, Any]:
    named = {}
    for text, value in content.items():
        name = known_spelling(text, shapes) if shapes else text
        if name is None:
            wholes = [name for name, shape in shapes.items() if shape is None]
            hint = f" If it is all one argument, write {wholes[0]}={file}." if wholes else ""
            raise PointError(f"{file}: {unknown_name(text, shapes)}.{hint}")
        if name in named:
            raise PointError(f"{file}: {name!r} is there twice. Keep one.")
        named[name] = value
    return named


@dataclass(frozen=True)
class PointReader:
    shapes: Shapes
    constants: Collection[str] = ()
    """Names that a file may have too, although they are no inputs."""
    groups: Collection[str] = ()
    """The arguments that are known to have named parts."""
    takes_defaults: bool = False
    """Whether a name alone stands for its default, `...`."""
    skips_unknown: bool = False

    def read(self, specifications: Iterable[str]) -> dict[str, Any]:
        """Named values in the order given. A later one overrides an earlier one."""
        point: dict[str, Any] = {}
        for specification in specifications:
            for key, value in self._read_one(specification).items():
                point.pop(key, None)
                is_scalar = isinstance(value, ShortColumn) and self.shapes.get(key) is None
                point[key] = value[0] if is_scalar else value
        return point

    @property
    def _known(self) -> Shapes:
        return {**self.shapes, **{name: () for name in self.constants if name not in self.shapes}}

    def _read_one(self, specification: str) -> dict[str, Any]:
        name, equals, text = (part.strip() for part in specification.rpartition("="))
        if name not in self.shapes:
            name, equals, text = (part.strip() for part in specification.partition("="))
        is_file = os.path.isfile(located(specification)[0])
        is_default = self.takes_defaults and not equals and not is_file
        if is_default and not DATA_FILE.search(name) and (own := known_spelling(name, self.shapes)):
            return {own: ...}
        if not equals or is_file:
            return self._named_in(specification)
        if not name or not text:
            raise PointError(f"{specification!r} lacks a name or a value. Write it like x=2.5.")
        if (value := parse_literal(text)) is not None:
            return {name: value}
        if not exists(text):
            raise PointError(
                f"In {specification!r}, {text!r} is neither numbers nor a file."
                f" Write {name}=2.5, {name}=1,2,3, '{name}=[[1,2],[3,4]]' or {name}=FILE."
            )
        return as_inputs(self._one_in(name, text), text, self.shapes)

    def _content(self, file: str, shapes: Shapes, **options: bool) -> Any:
        content = read_file(file, self.shapes)
        return read_table(content, shapes, **options) if isinstance(content, Grid) else content

    def _named_in(self, file: str) -> dict[str, Any]:
        if not exists(file):
            example = next(iter(self.shapes), "x")
            hint = f" There is no such argument either: {unknown_name(file, self.shapes)}." * (
                self.takes_defaults and file.isidentifier()
            )
            raise PointError(
                f"There is no file {file!r}. For a value, write it like {example}=2.5.{hint}"
            )
        content = self._content(
            file,
            self._known,
            names_required=True,
            by_column=False,
            skips_unknown=self.skips_unknown,
        )
        if isinstance(content, list) and content and isinstance(content[0], dict):
            content = {key: [row.get(key) for row in content] for key in content[0]}
        if not isinstance(content, dict):
            return spread(content, file, self.shapes)
        named = with_known_names(leaves(content, self.shapes), file, self._known)
        return as_inputs(named, file, self.shapes)

    def _one_in(self, name: str, file: str) -> dict[str, Any]:
        """The value of `name`, or its parts."""
        last = name.rpartition(".")[2]
        is_group = name in self.groups or any(k.startswith(f"{name}.") for k in self.shapes)
        content = self._content(
            file,
            {name: None, last: None},
            names_required=False,
            by_column=is_group,
            skips_unknown=False,
        )
        if isinstance(content, list) and content and isinstance(content[0], dict):
            content = {name: content}
        if not isinstance(content, dict):
            return {name: content}
        flat = leaves(content, self.shapes)
        own = {key: v for k, v in flat.items() if (key := known_spelling(k, {name: None}))}
        if own or (not is_group and (len(flat) == 1 or last in flat)):
            return own or {name: flat.get(last, next(iter(flat.values())))}
        if self.shapes.get(name) is not None:
            raise PointError(f"{file} has no {name!r}. It has: {', '.join(list(content)[:12])}.")
        return leaves(content, self.shapes, name)


def parse_literal(text: str) -> Any:
    """A number, numbers with commas, or nested lists. None if it is none of these."""
    if not text.startswith("["):
        numbers = [parse_number(part) for part in text.removesuffix(",").split(",")]
        return None if None in numbers else numbers if "," in text else numbers[0]
    tokens = text.replace("[", " [ ").replace("]", " ] ").replace(",", " , ").split()
    spelt = [t if t in "[]," else json.dumps(parse_number(t)) for t in tokens]
    try:
        return None if "null" in spelt else json.loads(" ".join(spelt))
    except (ValueError, RecursionError):
        return None


def spread(content: Any, file: str, shapes: Shapes) -> dict[str, Any]:
    """Values without a name are those of the only variable, or of all variables in order."""
    if len(shapes) == 1:
        return dict.fromkeys(shapes, content)
    known = {name: shape for name, shape in shapes.items() if shape is not None}
    sizes = [math.prod(shape) for shape in known.values()]
    vector = np.squeeze(np.array(content, object))
    if not known or vector.shape != (sum(sizes),):
        example = next(iter(shapes), "x")
        raise PointError(f"{file} does not name its values. Say whose they are: {example}={file}.")
    parts = np.split(vector, np.cumsum(sizes)[:-1])
    return {name: part.reshape(known[name]) for name, part in zip(known, parts, strict=True)}
