"""Whether the text that is being made of an active value may come back into the model.

Text cannot be followed as it runs, so this follows it through the source: up its expression,
through variables, into the functions that it is passed to, and out to the caller. It comes back if
it is parsed, compared or used as a key. Text that is only printed, logged or stored does not.
"""

import ast
import linecache
import sys
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from itertools import islice
from types import CodeType, FrameType, FunctionType
from typing import Any

from .kernels.recording import Recording
from .source import HIDDEN_PACKAGES, package_of

PRINTERS = ("logging", "warnings", "traceback", "pprint", "reprlib", "rich", "tqdm", "pdb", "bdb")
READERS = {
    *("float", "int", "complex", "eval", "exec", "literal_eval", "loads", "Decimal", "Fraction"),
    *("float64", "array", "asarray", "fromstring", "loadtxt", "genfromtxt", "read_csv", "mpf"),
    *("get", "pop", "setdefault", "index", "count", "getattr", "hasattr", "hash"),
}
# These give their argument's text back.
CARRIERS = {
    *(
        "str",
        "repr",
        "ascii",
        "format",
        "format_map",
        "join",
        "replace",
        "dumps",
        "sub",
        "StringIO",
    ),
    *("list", "tuple", "sorted", "reversed", "map", "zip", "enumerate", "next", "iter", "dict"),
    *("array2string", "array_str", "array_repr"),
}
COLLECTORS = {"append", "extend", "insert", "add", "write", "update"}
MAX_CALLERS = 8


class Fate(IntEnum):
    ENDS = 0
    IS_RETURNED = 1
    COMES_BACK = 2


def note_text(recording: Recording) -> bool:
    """If the text may come back, note its line as `.value` does, and say so."""
    fate = Fate.IS_RETURNED
    for count, frame in enumerate(islice(visible_frames(), MAX_CALLERS)):
        if fate is not Fate.IS_RETURNED or package_of(frame) in PRINTERS:
            break
        fate = fate_at(frame, is_maker=count == 0)
    if fate is Fate.COMES_BACK:
        recording.note("detached")
    return fate is Fate.COMES_BACK


def visible_frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if package_of(frame) not in HIDDEN_PACKAGES:
            yield frame
        frame = frame.f_back


_fates: dict[tuple[CodeType, int], Fate] = {}


def fate_at(frame: FrameType, *, is_maker: bool) -> Fate:
    """Of what the frame's running instruction gives."""
    code = frame.f_code
    if (code, frame.f_lasti) not in _fates:
        if len(_fates) > 10_000:
            _fates.clear()
        source = source_of("".join(linecache.getlines(code.co_filename, frame.f_globals)))
        position = next(islice(code.co_positions(), frame.f_lasti // 2, None))
        node = source.at.get(position)
        if node is None:  # there is no source, so the names that the function uses must do
            is_printed = {"print", "write", "info", "debug", "warning"} & {*code.co_names}
            fate = (
                Fate.ENDS if is_printed and READERS.isdisjoint(code.co_names) else Fate.COMES_BACK
            )
        elif is_maker and isinstance(node, ast.Call) and name_of(node.func) not in CARRIERS:
            fate = Fate.ENDS  # as in print(x)
        else:
            fate = Trail(source, frame.f_globals).fate(node)
        _fates[code, frame.f_lasti] = fate
    return _fates[code, frame.f_lasti]


class Source:
    def __init__(self, text: str) -> None:
        try:
            self.tree = ast.parse(text)
        except (SyntaxError, ValueError):
            self.tree = ast.parse("")
        self.parent = {c: node for node in ast.walk(self.tree) for c in ast.iter_child_nodes(node)}
        self.at: dict[Any, ast.AST] = {
            (node.lineno, node.end_lineno, node.col_offset, node.end_col_offset): node
            for node in self.parent
            if isinstance(node, ast.expr | ast.AugAssign)
        }

    def scope_of(self, node: ast.AST) -> ast.AST:
        while not isinstance(node, ast.FunctionDef | ast.Lambda | ast.Module):
            node = self.parent[node]
        return node


source_of = lru_cache(maxsize=16)(Source)


def name_of(node: ast.AST) -> str:
    return str(getattr(node, "id", None) or getattr(node, "attr", ""))


class Trail:
    """Follows text through one file."""

    def __init__(self, source: Source, names: dict[str, Any]) -> None:
        self._source, self._names, self._seen = source, names, set[ast.AST]()

    def fate(self, node: ast.AST) -> Fate:
        """Of the text that an expression gives."""
        if node in self._seen:
            return Fate.ENDS
        self._seen.add(node)
        if isinstance(node, ast.AugAssign):
            return self._stored(node.target)
        match parent := self._source.parent[node]:
            case ast.Subscript(slice=key) if key is node:
                return Fate.COMES_BACK
            case ast.Dict(keys=keys) if node in keys:
                return Fate.COMES_BACK
            case ast.Compare(ops=[ast.Is() | ast.IsNot()]):
                return Fate.ENDS
            case ast.Compare() | ast.Match():
                return Fate.COMES_BACK
            case ast.Return() | ast.Lambda() | ast.Yield():
                return Fate.IS_RETURNED
            case ast.Assign(targets=targets):
                return max(map(self._stored, targets))
            case ast.NamedExpr(target=target):
                return max(self._stored(target), self.fate(parent))
            case ast.AugAssign() | ast.AnnAssign() | ast.For() | ast.comprehension():
                return self._stored(parent.target)
            case ast.keyword():
                return self._passed(self._source.parent[parent], parent)
            case ast.Call(func=function) if function is not node:
                return self._passed(parent, node)
            case ast.expr():
                return self.fate(parent)
        return Fate.ENDS

    def _stored(self, target: ast.AST) -> Fate:
        if isinstance(target, ast.Tuple | ast.List):
            return max(map(self._stored, target.elts), default=Fate.ENDS)
        if isinstance(target, ast.Subscript | ast.Starred):
            return self._stored(target.value)
        is_attribute = isinstance(target, ast.Attribute)
        scope = self._source.tree if is_attribute else self._source.scope_of(target)
        return self._read(name_of(target), type(target), scope)

    def _read(self, name: str, kind: type, scope: ast.AST) -> Fate:
        uses = (node for node in ast.walk(scope) if type(node) is kind and name_of(node) == name)
        reads = [node for node in uses if isinstance(getattr(node, "ctx", None), ast.Load)]
        return max(map(self.fate, reads), default=Fate.ENDS)

    def _passed(self, call: Any, argument: ast.AST) -> Fate:
        name = name_of(call.func)
        if name in READERS or (name == "map" and name_of(call.args[0]) in READERS):
            return Fate.COMES_BACK
        if name in COLLECTORS and isinstance(call.func, ast.Attribute):
            return self._stored(call.func.value)
        if name in CARRIERS:
            return self.fate(call)
        fate = max(
            (self._received(f, call, argument) for f in self._callees(name)), default=Fate.ENDS
        )
        return self.fate(call) if fate is Fate.IS_RETURNED else fate

    def _callees(self, name: str) -> Iterator[tuple["Trail", ast.FunctionDef]]:
        """The functions of that name in this file, or else the one that it imports."""
        trail, function = self, self._names.get(name)
        if type(function) is FunctionType and function.__globals__ is not self._names:
            if str(function.__module__).partition(".")[0] in (*PRINTERS, *HIDDEN_PACKAGES):
                return
            text = "".join(linecache.getlines(function.__code__.co_filename))
            trail, name = Trail(source_of(text), function.__globals__), function.__name__
            trail._seen = self._seen
        for node in ast.walk(trail._source.tree):
            if isinstance(node, ast.FunctionDef) and node.name == name:
                yield trail, node

    def _received(self, callee: tuple["Trail", ast.FunctionDef], call: Any, argument: Any) -> Fate:
        trail, function = callee
        names = [a.arg for a in (*function.args.posonlyargs, *function.args.args)]
        names = names[1:] if names[:1] in (["self"], ["cls"]) else names
        if isinstance(argument, ast.keyword):
            name = argument.arg
        else:
            rest = function.args.vararg.arg if function.args.vararg else ""
            name = [*names, *[rest] * len(call.args)][call.args.index(argument)]
        return trail._read(name or "", ast.Name, function)
