"""Expressions as mathematics."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import count, repeat
from typing import Any

from ..core.operations import ARITIES
from .heads import Shape

# Each with its precedence, as in Python.
INFIX = {
    "logical_or": (" or ", 1),
    "logical_and": (" and ", 2),
    "less": (" < ", 3),
    "less_equal": (" <= ", 3),
    "equal": (" == ", 3),
    "not_equal": (" != ", 3),
    "greater": (" > ", 3),
    "greater_equal": (" >= ", 3),
    "add": (" + ", 4),
    "subtract": (" - ", 4),
    "multiply": ("*", 5),
    "divide": ("/", 5),
    "floor_divide": ("//", 5),
    "remainder": ("%", 5),
    "power": ("**", 7),
}
COMPARISON, SUM, NEGATION, ATOM = 3, 4, 6, 8
SHORT_NAMES = {"absolute": "abs", "log_base": "log", "logical_not": "not"}


def notate(expression: tuple[str, ...], arguments: Iterable[str], numbers: Iterable[str]) -> str:
    """Brackets keep the order of evaluation, so `a + (b + c)` has them."""
    leaves = {"argument": iter(arguments), "passive": (rest := iter(numbers)), "constant": rest}
    stack: list[tuple[str, int]] = []

    def bracketed(operand: tuple[str, int], least: int) -> str:
        return operand[0] if operand[1] >= least else f"({operand[0]})"

    for token in expression:
        if token in leaves:
            text = next(leaves[token])
            stack.append((text, NEGATION if text.startswith("-") else ATOM))
            continue
        operands, stack = stack[-ARITIES[token] :], stack[: -ARITIES[token]]
        if token in INFIX:
            sign, level = INFIX[token]
            left = bracketed(operands[0], level + (level == COMPARISON or token == "power"))
            right = bracketed(
                operands[1],
                max(level + 1, NEGATION + (operands[1][1] == NEGATION))
                if level > SUM
                else level + 1,
            )
            # A product of something long gets air: 0.5 * abs(a*b - c*d).
            is_airy = level > SUM and token != "power" and " " in left + right
            stack.append((f"{left}{f' {sign} ' if is_airy else sign}{right}", level))
        elif token == "negative":
            stack.append((f"-{bracketed(operands[0], NEGATION + 1)}", NEGATION))
        else:
            inside = ", ".join(text for text, _ in operands)
            stack.append((f"{SHORT_NAMES.get(token, token)}({inside})", ATOM))
    return stack[0][0]


@lru_cache(maxsize=4096)
def template_of(shape: Shape, negatives: tuple[bool, ...] | None) -> str:
    """For the operator %: a name for each argument and a number for each other leaf, in order.

    `negatives` tells which numbers need brackets. Without it, they are `c` and `p`.
    """
    if shape.role == "unlisted":
        return "(not listed in the file)" + "%.0s" * len(negatives or ())
    if shape.is_bare:
        return f"f({', '.join(['%s'] * shape.arguments)})"
    letters = (token[0] for token in shape.expression if token in ("passive", "constant"))
    numbers = letters if negatives is None else ("-\1" if own else "\2" for own in negatives)
    text = notate(shape.expression, repeat("\0"), numbers).replace("%", "%%")
    return text.replace("\0", "%s").replace("-\1", "%.10g").replace("\2", "%.10g")


def leaves_of(shape: Shape, arguments: Iterable[Any], numbers: Iterable[Any] | None) -> list[Any]:
    """In the order of the template."""
    if shape.is_bare:
        return list(arguments)
    sources = {"argument": iter(arguments)}
    sources |= {} if numbers is None else dict.fromkeys(("passive", "constant"), iter(numbers))
    return [next(sources[token]) for token in shape.expression if token in sources]


def describe_shape(shape: Shape) -> str:
    """With x for an argument, c for a constant and p for a passive value."""
    if shape.is_bare:
        return f"{shape.arguments} argument{'' if shape.arguments == 1 else 's'}"
    if "with_slopes" in shape.expression:
        return f"{shape.arguments} preaccumulated"
    numbers = (token[0] for token in shape.expression if token in ("passive", "constant"))
    return notate(shape.expression, (f"x{k}" for k in count(1)), numbers)
