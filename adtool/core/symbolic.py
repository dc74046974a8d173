"""The partials of operations.h as trees of operations, so that a derivative can be recorded."""

import ast
import re
from functools import cache
from typing import Any, TypeAlias

from .formulas import CONSTANTS, operation_formulas, special_definitions
from .operations import ARITIES

Tree: TypeAlias = float | str | tuple[Any, ...]
"""A number, one of the letters a, b, c and r, or an operation's name and its operands."""

OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.USub: "negative",
    ast.Not: "logical_not",
    ast.And: "logical_and",
    ast.Or: "logical_or",
    ast.Lt: "less",
    ast.Gt: "greater",
    ast.Eq: "tied",  # a formula's special case is no shortcut of the model's, and needs no probe
}
C_NAMES = {"fabs": "absolute", "pow": "power", "scale": "ldexp"}
# special.h branches in these for the sake of rounding, and the branches have no right slopes.
SMOOTH_FORMS = {
    "power_slope": ("a b r", "times(b, pow(a, b - 1))"),
    "over": ("a b", "times(a, 1 / b)"),
    "over_norm2": ("a b", "isinf(hypot(a, b)) ? 0 : a / hypot(a, b) / hypot(a, b)"),
    "gap": ("a b", "isinf(a) && a == b ? 0 : a - b"),
    "gaussian": ("a k", "exp(-k * (a * a))"),
    "digamma": ("a", "polygamma(0, a)"),
}
# With these, Python's parser reads C. A conditional comes out with its first two parts swapped.
AS_PYTHON = {r"\?": " if ", ":": " else ", "&&": " and ", r"\|\|": " or ", "!(?!=)": "not "}


def helper(name: str) -> tuple[list[str], str]:
    """The parameters of a function of special.h, and the formula that it returns."""
    if name in SMOOTH_FORMS:
        return SMOOTH_FORMS[name][0].split(), SMOOTH_FORMS[name][1]
    found = re.search(rf"{name}\((.*?)\) {{\s*return ([^;]*);\s*}}", special_definitions()[name])
    assert found, f"{name} is more than one formula, so it needs a smooth form"
    return re.findall(r"double (\w+)", found[1]), found[2]


def parsed(formula: str, names: dict[str, Tree]) -> Tree:
    def tree(node: Any) -> Tree:
        match node:
            case ast.Constant(value):
                return float(value)  # type: ignore[arg-type]
            case ast.Name(name):
                return names[name] if name in names else CONSTANTS[name]
            case ast.IfExp(test=then, body=condition, orelse=otherwise):
                return "where", tree(condition), tree(then), tree(otherwise)
            case ast.Compare(left, [ast.NotEq()], [right]):
                return "logical_not", ("tied", tree(left), tree(right))
            case ast.Compare(a, [op], [b]) | ast.BinOp(a, op, b) | ast.BoolOp(op, [a, b]):
                return OPERATORS[type(op)], tree(a), tree(b)
            case ast.UnaryOp(op, operand):
                return OPERATORS[type(op)], tree(operand)
        name, operands = C_NAMES.get(node.func.id, node.func.id), list(map(tree, node.args))
        if name in ARITIES:
            return name, *operands
        parameters, body = helper(name)
        return parsed(body, dict(zip(parameters, operands, strict=True)))

    for pattern, replacement in AS_PYTHON.items():
        formula = re.sub(pattern, replacement, formula)
    return tree(ast.parse(" ".join(formula.split()), mode="eval").body)


@cache
def partial_tree(operation: str, operand: int) -> Tree:
    return parsed(operation_formulas()[operation].partials[operand], {x: x for x in "abcr"})
