"""A loop as a C function: its body, within the walk over its pieces and their trips."""

import re
from dataclasses import dataclass
from functools import cached_property
from textwrap import indent

from .bodies import Body
from .folds import Fold
from .kernels.records import ACCESSES
from .trip import LOAD, Effect, Mode

ABSENT, FIXED, ADJACENT, STRIDED, LISTED = ACCESSES
VECTORS = {"v": "values", "t": "tangents", "d": "adjoints", "e": "changes"}
BLOCK = 128  # trips, whose terms wait in the first cache
MOST_VECTOR_OPERANDS = 48
HELPERS = """\
static void add_adjacent(double *restrict sums, const double *restrict terms, ptrdiff_t count) {
  for (ptrdiff_t i = 0; i < count; i++) sums[i] += terms[i];
}
"""


@dataclass(frozen=True)
class Column:
    access: int
    field: int
    """Its first in the record."""
    is_number: bool


@dataclass(frozen=True)
class Kernel:
    """`accesses` are those of `kernels/records.pyx`."""

    body: Body
    accesses: bytes
    order: str
    """`parallel` or `serial`, or `single` if each piece is one trip."""
    is_interpreted: bool = False
    fold: Fold | None = None

    @cached_property
    def columns(self) -> list[Column]:
        """And one more, whose field is the record's length."""
        body, columns, field = self.body, [], 1
        for k, access in enumerate([*self.accesses, *[ADJACENT] * len(body.stashes), ABSENT]):
            is_number = body.operand_count <= k < body.first_result
            columns.append(Column(access, field, is_number))
            if access != ABSENT:
                has_one = is_number or k >= body.first_stash or access == LISTED
                field += 1 if has_one else 3 if access == STRIDED else 2
        return columns

    @property
    def weight(self) -> int:
        if self.fold:
            return 10
        return sum(len(shape.expression) or 2 * shape.arguments for shape in self.body.shapes)

    def source(self, name: str, mode: Mode, *, is_careful: bool) -> str:
        is_backwards = mode in ("reverse", "second_order")
        if self.fold:
            return function(name, self.fold.record_length, self.fold.lines(mode), is_backwards)
        writer = KernelWriter(self, is_backwards)
        trip = self.body.trip(mode, is_careful=is_careful)
        trip.effects = [effect for effect in trip.effects if writer.is_present(effect.target)]
        # Adjoints are read before any is written, so those that are cleared come last.
        lines = [f"const double {own} = {writer.loaded(text)};" for own, text in trip.definitions()]
        return writer.function(name, lines + list(map(writer.effect, trip.effects)))


def block(opening: str, lines: list[str]) -> list[str]:
    return [f"{opening} {{", indent("\n".join(lines), "  "), "}"]


class KernelWriter:
    def __init__(self, kernel: Kernel, is_backwards: bool) -> None:
        self._columns, self._is_backwards = kernel.columns, is_backwards
        self._is_single = kernel.order == "single"
        self._is_vector = (
            kernel.order == "parallel" and kernel.body.operand_count <= MOST_VECTOR_OPERANDS
        )
        self._declarations: dict[str, str] = {}
        self._reductions: dict[str, str] = {}
        self._staged: dict[str, str] = {}
        self._after_piece: list[str] = []

    def is_present(self, target: str) -> bool:
        load = LOAD.fullmatch(target)
        return not load or self._columns[int(load[2])].access != ABSENT

    def loaded(self, text: str) -> str:
        def load(found: re.Match[str]) -> str:
            space, k = found[1], int(found[2])
            if self._columns[k].access == ABSENT:
                return "-0.0"  # which adds nothing, so that the compiler drops it
            if self._columns[k].access != FIXED or self._is_single:
                return self._element(space, k)
            self._declarations[f"{space}{k}"] = (
                f"const double {space}{k} = {self._element(space, k)};"
            )
            return f"{space}{k}"

        return LOAD.sub(load, text)

    def _element(self, space: str, k: int) -> str:
        column, name, is_adjoint = self._columns[k], f"{space}{k}", space in "de"
        vector = "constants" if column.is_number else VECTORS[space]
        start = f"at[{column.field + is_adjoint}]"
        if column.access == FIXED or self._is_single:
            return f"{vector}[{start}]"
        if column.access == LISTED:
            self._declarations[f"list{k}"] = f"const int32_t *list{k} = lists + at[{column.field}];"
            return f"{vector}[list{k}[2 * i{' + 1' * is_adjoint}]]"
        self._declarations[name] = (
            f"{'const ' * column.is_number}double *{name} = {vector} + {start};"
        )
        if column.access == ADJACENT:
            return f"{name}[i]"
        self._declarations[f"stride{k}"] = f"const ptrdiff_t stride{k} = at[{column.field + 2}];"
        return f"{name}[i * stride{k}]"

    def _reduction(self, name: str, kind: str, operator: str, target: str) -> str:
        if name not in self._reductions:
            self._reductions[name] = f"reduction({operator[0]} : {name})"
            self._declarations[name] = f"{kind} {name} = 0;"
            self._after_piece.append(f"{target} {operator} {name};")
        return name

    def effect(self, effect: Effect) -> str:
        target, operator, value = effect.target, effect.operator, self.loaded(effect.value)
        value = value.replace("TRIP", "piece" if self._is_single else "i")
        if not (load := LOAD.fullmatch(target)):
            total = self._reduction(target, "int64_t", operator, f"memory->{target}")
            return f"{total} {operator} {value};"
        space, k = load[1], int(load[2])
        element, access = self._element(space, k), self._columns[k].access
        if access == FIXED and not self._is_single:
            return f"{self._reduction(f'sum_{space}{k}', 'double', operator, element)} += {value};"
        if operator == "=" or not self._is_vector:
            return f"{element} {operator} {value};"
        # Operands may overlap, as u[k - 1] and u[k] do, so each one's terms are added on their own.
        terms = f"terms_{space}{k}"
        self._staged[terms] = (
            f"add_adjacent({space}{k} + first, {terms}, end - first);"
            if access == ADJACENT
            else f"for (ptrdiff_t i = first; i < end; i++) {element} += {terms}[i - first];"
        )
        return f"{terms}[i - first] = {value};"

    def _trips(self, lines: list[str]) -> list[str]:
        if self._is_single:
            return lines
        if not self._is_vector:
            trips = (
                "ptrdiff_t i = trips; i--;"
                if self._is_backwards
                else "ptrdiff_t i = 0; i < trips; i++"
            )
            return block(f"for ({trips})", lines)
        pragma = " ".join(["#pragma omp simd", *self._reductions.values()])
        if not self._staged:
            return [pragma, *block("for (ptrdiff_t i = 0; i < trips; i++)", lines)]
        return block(
            f"for (ptrdiff_t first = 0; first < trips; first += {BLOCK})",
            [
                f"const ptrdiff_t end = first + {BLOCK} < trips ? first + {BLOCK} : trips;",
                f"double {', '.join(f'{terms}[{BLOCK}]' for terms in self._staged)};",
                pragma,
                *block("for (ptrdiff_t i = first; i < end; i++)", lines),
                *self._staged.values(),
            ],
        )

    def function(self, name: str, lines: list[str]) -> str:
        piece = [
            *["const ptrdiff_t trips = at[0];"] * (not self._is_single),
            *self._declarations.values(),
            *self._trips(lines),
            *self._after_piece,
        ]
        is_backwards = self._is_backwards and not self._is_vector
        return function(name, self._columns[-1].field, piece, is_backwards)


def function(name: str, record_length: int, piece: list[str], is_backwards: bool) -> str:
    words = set(re.findall(r"\w+", "\n".join(piece)))
    kinds = dict.fromkeys(VECTORS.values(), "double")
    kinds |= {"constants": "const double", "lists": "const int32_t"}
    lines = [f"{kind} *{own} = memory->{own};" for own, kind in kinds.items() if own in words]
    if "at" in words:
        piece = [f"const int32_t *at = record + piece * {record_length};", *piece]
    walk = "piece = pieces; piece--;" if is_backwards else "piece = 0; piece < pieces; piece++"
    signature = f"static void {name}(const int32_t *record, int32_t pieces, Memory *memory)"
    return "\n".join(block(signature, lines + block(f"for (ptrdiff_t {walk})", piece))) + "\n"
