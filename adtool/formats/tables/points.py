"""Points and seeds as the command line gives them: `x=2.5`, `x=1,2,3`, `x=FILE` or `FILE`."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from tokenize import TokenError
from typing import Any, TypeAlias

import numpy as np

from ...errors import PointError
from ..text import parse_number, read_text
from .grid import Grid
from .value_tables import ShortColumn, known_spelling, read_columns, read_table, unknown_name

Shapes: TypeAlias = Mapping[str, tuple[int, ...] | None]
"""The names that a point may use. Before a recording, their shapes are not known."""
# In a result that adtool wrote, the first of these is the one that was asked for.
RESULT_KEYS = ("product", "gradient", "tangents", "outputs")
UNREADABLE = (
    ValueError,
    OverflowError,
    EOFError,
    MemoryError,
    RecursionError,
    SyntaxError,
    TokenError,
)


def read_point(specifications: Iterable[str], shapes: Shapes) -> dict[str, Any]:
    """Named values in the order given. A later one overrides an earlier one."""
    point: dict[str, Any] = {}
    for specification in specifications:
        for key, value in read_specification(specification, shapes).items():
            point.pop(key, None)
            is_scalar = isinstance(value, ShortColumn) and shapes.get(key) is None
            point[key] = value[0] if is_scalar else value
    return point


def read_specification(specification: str, shapes: Shapes) -> dict[str, Any]:
    name, equals, text = (part.strip() for part in specification.rpartition("="))
    if name not in shapes:
        name, equals, text = (part.strip() for part in specification.partition("="))
    if not equals or os.path.isfile(specification):
        return read_named_file(specification, shapes)
    if not name or not text:
        raise PointError(f"{specification!r} lacks a name or a value. Write it like x=2.5.")
    value = parse_literal(text)
    if value is not None:
        return {name: value}
    if not os.path.exists(os.path.expanduser(text)):
        raise PointError(
            f"In {specification!r}, {text!r} is neither numbers nor a file."
            f" Write {name}=2.5, {name}=1,2,3, '{name}=[[1,2],[3,4]]' or {name}=FILE."
        )
    content = read_file(text, {name: None}, names_required=False)
    if not isinstance(content, dict):
        return {name: content}
    own = {key: v for k, v in content.items() if (key := known_spelling(k, [name]))}
    if not own and len(content) != 1:
        raise PointError(f"{text} has no {name!r}. It has: {', '.join(list(content)[:12])}.")
    return own or {name: next(iter(content.values()))}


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


def read_named_file(file: str, shapes: Shapes) -> dict[str, Any]:
    if not os.path.exists(os.path.expanduser(file)):
        example = next(iter(shapes), "x")
        raise PointError(f"There is no file {file!r}. For a value, write it like {example}=2.5.")
    content = read_file(file, shapes, names_required=True)
    if not isinstance(content, dict):
        return spread(content, file, shapes)
    return with_known_names(content, file, shapes)


def with_known_names(content: dict[str, Any], file: str, shapes: Shapes) -> dict[str, Any]:
    named = {}
    for text, value in content.items():
        name = known_spelling(text, shapes) if shapes else text
        if name is None:
            raise PointError(f"{file}: {unknown_name(text, shapes)}.")
        if name in named:
            raise PointError(f"{file}: {name!r} is there twice. Keep one.")
        named[name] = value
    return named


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


def read_file(file: str, shapes: Shapes, *, names_required: bool) -> Any:
    """A dict of named values, or one value without a name."""
    path = Path(file).expanduser()
    try:
        if path.suffix.lower() in (".npy", ".npz"):
            return read_numpy(path)
        if path.suffix.lower() == ".json":
            return read_json(path, shapes)
        return read_table(Grid(path), shapes, names_required=names_required)
    except OSError as error:
        raise PointError(f"Cannot read {file}: {error.strerror or error}.") from error


def read_numpy(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = np.load(file, allow_pickle=False)
            return content if isinstance(content, np.ndarray) else dict(content)
    # zipfile raises RuntimeError for a member that is encrypted, or packed in an unknown way.
    except (*UNREADABLE, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise PointError(
            f"{path} is damaged, or holds Python objects, which adtool never unpickles."
            " Save plain arrays with numpy.save or numpy.savez."
        ) from error


def read_json(path: Path, shapes: Shapes) -> Any:
    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key.strip() in members:
                raise PointError(f"{path}: {key!r} is there twice. Keep one.")
            members[key.strip()] = value
        return members

    def as_numbers(item: Any, where: str) -> Any:
        if isinstance(item, list):
            return [as_numbers(element, f"{where}[{k}]") for k, element in enumerate(item)]
        number = parse_number(item) if isinstance(item, str) else item
        if not isinstance(number, int | float):
            raise PointError(f"{path}: {where} is {json.dumps(item)[:40]}, which is not a number.")
        return number

    try:
        content = json.loads(read_text(path), object_pairs_hook=as_object)
        if content and isinstance(content, list) and all(isinstance(r, dict) for r in content):
            return [{k: as_numbers(v, k) for k, v in row.items()} for row in content]
        if not isinstance(content, dict):
            return as_numbers(content, "its value")
        results = [content[key] for key in RESULT_KEYS if isinstance(content.get(key), dict)]
        fitting = [result for result in results if all(name in shapes for name in result)]
        return {k: as_numbers(v, k) for k, v in [*fitting, *results, content][0].items()}
    except json.JSONDecodeError as error:
        raise PointError(
            f"{path}, row {error.lineno}, column {error.colno}: not JSON. {error.msg}."
        ) from None
    except PointError:
        raise
    except UNREADABLE:
        raise PointError(f"{path} is nested too deeply, or has too long a number.") from None


def read_points(file: str, shapes: Shapes) -> Any:
    """A table with a point or a seed in each row: named columns, or a matrix of all elements."""
    path = Path(file).expanduser()
    if path.suffix.lower() in (".npy", ".npz", ".json"):
        content = read_file(file, shapes, names_required=True)
        if isinstance(content, list) and all(isinstance(row, dict) for row in content):
            return [with_known_names(row, file, shapes) for row in content]
        return with_known_names(content, file, shapes) if isinstance(content, dict) else content
    try:
        return read_columns(Grid(path), shapes)
    except OSError as error:
        raise PointError(f"Cannot read {file}: {error.strerror or error}.") from error
