"""JSON, YAML and TOML files, as nested dicts and lists. pandas' JSON is a grid."""

import json
import re
import tomllib
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import PointError
from ...trees import step_to
from ..text import parse_number, read_text
from .grid import Grid
from .names import Shapes, known_spelling
from .packed import UNREADABLE
from .value_tables import NO_VALUE, is_faulty_value

# In a result that adtool wrote, the first of these is the one that was asked for.
RESULT_KEYS = ("product", "gradient", "tangents", "outputs")
MOST_CHARACTERS = {"YAML": 100_000, "TOML": 400_000}  # their parsers are slow
MOST_DEPTH = 100
MOST_REPEATED = 100_000  # YAML's aliases multiply


def as_object(path: Path, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key.strip() in members:
            raise PointError(f"{path}: {key!r} is there twice. Keep one.")
        members[key.strip()] = value
    return members


def text_of(path: Path, language: str) -> str:
    if len(text := read_text(path)) > MOST_CHARACTERS[language]:
        raise PointError(
            f"{path} is too long for {language}. Keep large arrays in .npy or CSV files."
        )
    return text


def parse_yaml(path: Path) -> Any:
    """YAML 1.1 would take `010` for 8, `1:30` for 90, and the key `on` for True."""
    import yaml

    safe = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

    class Loader(safe):  # type: ignore[misc, valid-type]
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            as_object(path, ((str(key.value), None) for key, _ in node.value))
            self.flatten_mapping(node)
            if len(node.value) > MOST_CHARACTERS["YAML"]:
                raise ValueError("aliases")
            return {str(key.value): self.construct_object(value, deep) for key, value in node.value}

        def flatten_mapping(self, node: Any) -> None:
            super().flatten_mapping(node)
            node.value = list({str(key.value): (key, value) for key, value in node.value}.values())

        def number(self, node: Any) -> Any:
            text = re.sub(r"\.(inf|nan)$", r"\1", node.value.replace("_", "").lower())
            return int(text) if re.fullmatch(r"[-+]?\d+", text) else text

    for kind in ("int", "float"):
        Loader.add_constructor(f"tag:yaml.org,2002:{kind}", Loader.number)
    try:
        text, depth = text_of(path, "YAML"), 0
        for event in yaml.parse(text, Loader):  # the compiled loader would overflow its stack
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MOST_DEPTH:
                raise RecursionError
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", row {mark.line + 1}, column {mark.column + 1}" if mark else ""
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise PointError(f"{path}{place}: not YAML, or more than plain data: {cause}.") from None


def parse_toml(path: Path) -> Any:
    try:
        return tomllib.loads(text_of(path, "TOML"))
    except tomllib.TOMLDecodeError as error:
        raise PointError(f"{path}: not TOML. {error}.") from None


def parse_json(path: Path) -> Any:
    """With one object to a line, it is a list of them."""
    text, parse = read_text(path), partial(json.loads, object_pairs_hook=partial(as_object, path))
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    is_listed = len(lines) > 1 and all(line[0] + line[-1] == "{}" for line in lines)
    try:
        return parse(
            "[" + ",\n".join(lines) + "]" if is_listed or path.suffix == ".jsonl" else text
        )
    except json.JSONDecodeError as error:
        raise PointError(
            f"{path}, row {error.lineno}, column {error.colno}: not JSON. {error.msg}."
        ) from None


PARSERS = {
    ".json": parse_json,
    ".jsonl": parse_json,
    ".yaml": parse_yaml,
    ".yml": parse_yaml,
    ".toml": parse_toml,
}


def is_flat(item: Any) -> bool:
    return isinstance(item, dict) and not any(isinstance(v, dict | list) for v in item.values())


def as_frame(content: Any, shapes: Shapes, *, is_table: bool) -> list[list[Any]] | None:
    """The header and the rows of what `to_json` writes, with the index in front."""
    if not isinstance(content, dict) or not content:
        return None
    if content.keys() == {"schema", "data"} and all(map(is_flat, content["data"])):
        records = {row.get("index", k): row for k, row in enumerate(content["data"])}
        names = [name for name in next(iter(records.values()), ()) if name != "index"]
        return [["", *names], *([k, *map(row.get, names)] for k, row in records.items())]
    if (
        "data" in content
        and content.keys() - {"index"} in ({"columns", "data"}, {"name", "data"})
        and ("index" in content or "columns" in content)
    ):
        rows = [row if isinstance(row, list) else [row] for row in content["data"]]
        index = content.get("index", range(len(rows)))
        header = content.get("columns") or [content.get("name") or 0]
        return [["", *header], *([k, *row] for k, row in zip(index, rows, strict=True))]
    if is_flat(content) and all(map(str.isdecimal, content)):
        return [["", 0], *map(list, content.items())]
    inner = next(iter(content.values()))
    if not all(is_flat(part) and part and list(part) == list(inner) for part in content.values()):
        return None
    if all(map(str.isdecimal, inner)) or (
        is_table and any(known_spelling(k, shapes) for k in content)
    ):
        return [["", *content], *([k, *(part[k] for part in content.values())] for k in inner)]
    if all(map(str.isdecimal, content)) or is_table:
        return [["", *inner], *([k, *part.values()] for k, part in content.items())]
    return None


class Normaliser:
    """Numbers become Python's, whatever their spelling. A leaf that only looks like one is an
    error, and so is any other leaf within an array."""

    def __init__(self, path: Path) -> None:
        self._path, self._seen, self._repeated = path, set[int](), 0

    def value(self, item: Any, where: str, *, needs_numbers: bool) -> Any:
        if isinstance(item, np.ndarray) and item.dtype.kind in "fiub":
            return item
        item = item.tolist() if isinstance(item, np.ndarray | np.generic) else item
        if isinstance(item, dict | list):
            self._repeated += len(item) * (id(item) in self._seen)
            if self._repeated > MOST_REPEATED:
                raise PointError(f"{self._path} repeats its parts too often. Write fewer aliases.")
            self._seen.add(id(item))
        if isinstance(item, dict):
            return {
                key: self.value(
                    part,
                    (where + step_to(key)).lstrip("."),
                    needs_numbers=False,
                )
                for key, part in item.items()
            }
        if isinstance(item, list):
            is_array = any(map(is_meant_as_number, item))
            return [
                self.value(x, f"{where}[{k}]", needs_numbers=is_array) for k, x in enumerate(item)
            ]
        number = parse_number(item) if isinstance(item, str) else item
        if type(number) is int and abs(number) > 1e308:
            raise PointError(f"{self._path}: {where or 'its value'} is too long a number.")
        if isinstance(number, int | float):
            return number
        is_faulty = isinstance(item, str) and is_faulty_value(item) and not is_setting(item)
        if needs_numbers or is_faulty:
            shown = json.dumps(item, default=str)[:40]
            raise PointError(
                f"{self._path}: {where or 'its value'} is {shown}, which is not a number."
            )
        return item


def is_meant_as_number(item: Any) -> bool:
    return type(item) in (int, float) or (isinstance(item, str) and parse_number(item) is not None)


def is_setting(text: str) -> bool:
    """Such as `none`, `2d`, a date or a version."""
    is_word = bool(NO_VALUE.fullmatch(text)) and text.isalpha()
    return is_word or bool(re.fullmatch(r"\d[dD]|\d+([-/.:])\d+\1\d+.*|\W+", text))


def read_document(path: Path, shapes: Shapes, *, is_table: bool) -> Any:
    """Nested values, or a Grid."""
    parse = PARSERS[path.suffix.lower()]
    try:
        content = parse(path)
        if content is None or content == {}:
            raise PointError(f"{path} holds no values.")
        is_json = parse is parse_json
        if is_json and (frame := as_frame(content, shapes, is_table=is_table)):
            cells = (["null" if x is None else str(x) for x in row] for row in frame)
            return Grid(path, dict(enumerate(cells)))
        if is_json and isinstance(content, dict):
            results = [content[key] for key in RESULT_KEYS if isinstance(content.get(key), dict)]
            content = [
                *(r for r in results if all(name in shapes for name in r)),
                *results,
                content,
            ][0]
        return Normaliser(path).value(content, "", needs_numbers=False)
    except PointError:
        raise
    except (*UNREADABLE, TypeError):
        raise PointError(
            f"{path} is nested too deeply or oddly, or has too long a number."
        ) from None
