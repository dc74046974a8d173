"""The C++ types in a primal value tape's header, as statement shapes. Nothing is compiled."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ...core.operations import ARITIES
from ...errors import TapeFileError
from ...tape import Shape
from .companions import companion_text, damaged, require_companion
from .kernels.binary_rows import INPUT_HEAD, BadRow

HANDLE = re.compile(r"evalHandles\[(\d{1,10})\]\s*=[^;<]*?createHandle(<[^;]*)")
PREACCUMULATED = re.compile(r"^<\s*>|JacobianExpression")  # as versions 3 and 2 write it
TOKEN = re.compile(r"[<>,]|[^<>,]+")
# Those not named here are the operation of the same name in lower case.
OPERATION_NAMES = {
    "Substract": "subtract",
    "UnaryMinus": "negative",
    "Abs": "absolute",
    "Acos": "arccos",
    "Acosh": "arccosh",
    "Asin": "arcsin",
    "Asinh": "arcsinh",
    "Atan": "arctan",
    "Atan2": "arctan2",
    "Atanh": "arctanh",
    "Max": "maximum",
    "Min": "minimum",
    "Pow": "power",
    "Remainder": "ieee_remainder",
    "Tgamma": "gamma",
    "Lgamma": "gammaln",
}
NEXT_CONSTANT = 255
UNLISTED_HEAD = 254


@dataclass
class Type:
    name: str
    parameters: list["Type"] = field(default_factory=list)


class Unsupported(Exception):
    pass


def parse_parameters(text: str) -> list[Type]:
    """Of `<A<B, C>, D>`. What follows the closing bracket is ignored."""
    open_types = [Type("", [Type("")])]
    for token in map(str.strip, TOKEN.findall(text)):
        if token == "<":
            open_types.append(open_types[-1].parameters[-1])
        elif token == ">":
            closed = open_types.pop()
            if len(open_types) == 1:
                return closed.parameters
        elif token not in ("", ","):
            open_types[-1].parameters.append(Type(token.rpartition("::")[2]))
    raise IndexError("a bracket stays open")


def postfix_of(root: Type) -> list[str]:
    """Built backwards, without recursion: a long sum is as deep as it is long."""
    reverse, due = [], [root]
    while due:
        node = due.pop()
        if "complex" in node.name.lower() or any(p.name == "complex" for p in node.parameters):
            raise Unsupported("a complex statement")
        if node.name == "AssignStatement":
            due.append(node.parameters[1])
        elif "ActiveType" in node.name or node.name == "ConstantExpression":
            reverse.append("constant" if node.name == "ConstantExpression" else "argument")
        elif node.name in ("ComputeExpression", "BinaryExpression", "UnaryExpression"):
            operands = node.parameters[1:]
            spelt = operands.pop(0 if node.name == "ComputeExpression" else -1).name
            bare = spelt.removeprefix("Operation")
            name = OPERATION_NAMES.get(bare, bare.lower())
            if ARITIES.get(name) != len(operands):
                raise Unsupported(f"the operation {spelt}")
            reverse.append(name)
            due += operands
        else:
            raise Unsupported(f"the expression type {node.name}")
    return reverse[::-1]


class ShapeTable:
    """Gives a row parser its heads, which are indices into `shapes`.

    A fault of the header waits in `problem`: it counts only if the rows turn out to be primal.
    """

    def __init__(self, tape: Path, is_primal: bool) -> None:
        self._tape = tape
        self.shapes = [Shape("statement", count) for count in range(UNLISTED_HEAD)]
        self.shapes += [Shape("unlisted", 0, ("constant",) * is_primal), Shape("input", 0)]
        assert len(self.shapes) == INPUT_HEAD + 1
        self._heads: dict[Shape, int] = {}
        self.problem: TapeFileError | None = None

    @cached_property
    def _types(self) -> dict[int, str]:
        header = require_companion(self._tape.with_suffix(".hpp"), self._tape, "its expressions")
        return {int(key): text for key, text in HANDLE.findall(companion_text(header))}

    @property
    def is_single_precision(self) -> bool:
        has_expressions = bool(self._heads)
        return has_expressions and any("Types<float" in text for text in self._types.values())

    def find_head(
        self, key: int, activity: bytes, passives: int, constants: int
    ) -> tuple[int, bytes | None]:
        if self.problem is None:
            try:
                if PREACCUMULATED.search(self._types.get(key, "")):
                    return self._preaccumulated(activity, passives, constants), None
                return self._find_head(self._expression(key), activity, constants)
            except TapeFileError as error:
                self.problem = error
        return 0, b""

    def _preaccumulated(self, activity: bytes, passives: int, constants: int) -> int:
        """Its passive values are its partials."""
        if not all(activity) or passives != len(activity) or constants:
            raise BadRow("a preaccumulated statement does not have one partial for each argument")
        terms = ("passive", "argument", "multiply", "add") * passives
        postfix = ("constant", *terms[:3], *terms[4:], "with_slopes") if terms else ("constant",)
        return self._head_of(Shape("statement", passives, postfix))

    def _expression(self, key: int) -> list[str]:
        header = self._tape.with_suffix(".hpp")
        try:
            return postfix_of(parse_parameters(self._types[key])[-1])
        except LookupError:
            raise damaged(header, f"it has no readable expression {key}") from None
        except Unsupported as what:
            raise TapeFileError(
                f"{self._tape} has {what}, which adtool cannot evaluate."
                " Write it from CoDiPack as a Jacobian tape instead."
            ) from None

    def _find_head(self, postfix: list[str], activity: bytes, constants: int) -> tuple[int, bytes]:
        if (postfix.count("argument"), postfix.count("constant")) != (len(activity), constants):
            raise BadRow("its arguments do not match its expression in the .hpp file")
        sources, arguments = [], iter(enumerate(activity))
        for place, token in enumerate(postfix):
            if token == "constant":
                sources.append(NEXT_CONSTANT)
            elif token == "argument" and not (argument := next(arguments))[1]:
                postfix[place] = "passive"
                sources.append(argument[0])
        return self._head_of(Shape("statement", sum(activity), tuple(postfix))), bytes(sources)

    def _head_of(self, shape: Shape) -> int:
        try:
            _ = shape.program
        except ValueError as error:
            raise BadRow(str(error)) from None
        if self._heads.setdefault(shape, len(self.shapes)) == len(self.shapes):
            self.shapes.append(shape)
        return self._heads[shape]
