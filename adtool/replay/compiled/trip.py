"""Straight-line C for one trip of a loop.

Memory appears as *loads*: `v_3` is the value of column 3, `t_3` its tangent, `d_3` its adjoint and
`e_3` the adjoint's tangent. The columns are the operands, the numbers, the results and the stashes.
`TRIP` tells one trip from another.
"""

import re
from typing import Literal, NamedTuple, TypeAlias

Mode: TypeAlias = Literal["evaluate", "inspect", "forward", "reverse", "second_order"]
"""`inspect` evaluates, and also looks for kinks."""

TEMPORARY, LOAD = re.compile(r"\bw\d+\b"), re.compile(r"\b([vtde])_(\d+)\b")
ATOM = re.compile(r"[\w.]+")


class Effect(NamedTuple):
    """`target` is a load, or a field of `Memory`."""

    target: str
    operator: str
    value: str


class Trip:
    """Definitions in order, each once. Those that no effect needs are left out."""

    def __init__(self, *, is_careful: bool) -> None:
        self._names: dict[str, str] = {}
        self._is_careful = is_careful
        self.effects: list[Effect] = []

    def let(self, expression: str) -> str:
        if ATOM.fullmatch(expression) and not expression.isdigit():
            return expression
        if re.fullmatch(r"-?\d+", expression):
            return f"{expression}.0"
        return self._names.setdefault(expression, f"w{len(self._names)}")

    def product(self, a: str | None, b: str | None) -> str | None:
        """None stands for zero, which the zero rule lets nothing spoil."""
        if a is None or b is None or "0.0" in (a, b):
            return None
        if "1.0" in (a, b):
            return a if b == "1.0" else b
        if "-1.0" in (a, b):
            return self.let(f"-({a if b == '-1.0' else b})")
        return self.let(f"times({a}, {b})" if self._is_careful else f"{a} * {b}")

    def total(self, *terms: str | None) -> str | None:
        present = [term for term in terms if term is not None]
        return self.let(" + ".join(present)) if present else None

    def definitions(self) -> list[tuple[str, str]]:
        needed, found = {n for effect in self.effects for n in TEMPORARY.findall(effect.value)}, []
        for expression, name in reversed(self._names.items()):
            if name in needed:
                found.append((name, expression))
                needed.update(TEMPORARY.findall(expression))
        return found[::-1]

    def columns_read(self) -> set[int]:
        """For their values or tangents."""
        texts = [text for _, text in self.definitions()] + [e.value for e in self.effects]
        return {int(k) for space, k in LOAD.findall(" ".join(texts)) if space in "vt"}
