"""A recorder's own adjoint, tangent and value vectors, and sweeps over them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import PointError, RecordingError, announce, nearest
from ..replay.direct import sweep_chunks
from ..replay.doubts import FRAGILE, described, doubtful_sites
from ..replay.linearization import Linearization
from ..replay.points import as_floats, describe_shape
from ..replay.validity import require_primal, warn_of_notes
from ..replay.workspace import Workspace
from ..tape import Floats, Indices, Tape, Variable
from .arrays.kernels.operands import holds_ours
from .arrays.operands import parts_of
from .nested.enclosing import Enclosing, with_borrowed_inputs
from .session import Position, Session


class DirectAccess:
    """A *target* is an active scalar or array, a registered name, or one or more identifiers."""

    _session: Session

    def _forget_vectors(self) -> None:
        self._vectors = {"adjoints": np.zeros(1), "tangents": np.zeros(1)}
        self._seeds: dict[str, Floats] = {}
        self._moved_inputs: dict[int, float] = {}
        self._values: Floats | None = None

    def _vector(self, kind: str) -> Floats:
        missing = self._session.writer.identifier_count + 1 - len(self._vectors[kind])
        if missing > 0:
            room = np.zeros(max(missing, len(self._vectors[kind]) // 2))
            self._vectors[kind] = np.append(self._vectors[kind], room)
        return self._vectors[kind]

    def _identifiers(self, target: Any, *, output_first: bool = False) -> Indices:
        session = self._session
        if isinstance(target, str):
            sides = [session.inputs, session.outputs][:: -1 if output_first else 1]
            named: dict[str, Variable] = sides[1] | sides[0]
            if target not in named:
                raise PointError(f"Nothing is registered as {target!r}.{nearest(target, [*named])}")
            return named[target].identifiers
        if holds_ours(target):
            parts = parts_of(target)
            if parts.recording not in (None, session.recording):
                raise RecordingError(
                    "This value belongs to another recording, or to this one before its reset."
                )
            return parts.all_identifiers
        identifiers = np.asarray(target)
        if identifiers.dtype.kind == "f":
            return np.zeros(identifiers.shape, np.uint32)  # a plain number is passive
        limit = session.writer.identifier_count
        if (
            identifiers.dtype.kind not in "iu"
            or not ((identifiers >= 0) & (identifiers <= limit)).all()
        ):
            raise PointError(
                f"Give an active value, a registered name, or identifiers up to {limit}."
            )
        return identifiers.astype(np.uint32)

    def _spread(self, values: ArrayLike, identifiers: Indices) -> Floats:
        given = as_floats("The value", values)
        if given.ndim and given.shape != identifiers.shape:
            shapes = describe_shape(identifiers.shape), describe_shape(given.shape)
            raise PointError(f"The target is {shapes[0]}, but was given {shapes[1]}.")
        return np.broadcast_to(given, identifiers.shape)

    def set_adjoint(self, target: Any, adjoint: ArrayLike) -> None:
        """Elements of `target` that share an identifier add up, and so do outputs set by name."""
        identifiers = self._identifiers(target, output_first=True)
        given = self._spread(adjoint, identifiers)
        if isinstance(target, str) and target in self._session.outputs:
            self._seeds[target] = given
            return
        self._vector("adjoints")[identifiers] = 0
        self._add_adjoints(identifiers, given)

    def _add_adjoints(self, identifiers: Indices, adjoints: Floats) -> None:
        np.add.at(self._vector("adjoints"), identifiers, np.where(identifiers, adjoints, 0))

    def get_adjoint(self, target: Any) -> Floats:
        if isinstance(target, str) and target in self._seeds and target not in self._session.inputs:
            return np.array(self._seeds[target])
        identifiers = self._identifiers(target)
        return np.array(self._vector("adjoints")[identifiers])

    def clear_adjoints(self) -> None:
        self._vectors["adjoints"][:] = 0
        self._seeds.clear()

    def evaluate(self, start: Position | None = None, end: Position | None = None) -> None:
        """Sweep in reverse over what lies between two positions, given in either order.

        It clears the adjoint of each statement that it passes, and adds to those of the inputs.
        """
        tape, first = self._between(start, end)
        for name, seed in self._seeds.items():
            self._add_adjoints(self._session.outputs[name].identifiers, seed)
        self._seeds.clear()
        self._sweep(tape, "adjoints", first)

    def set_tangent(self, target: Any, tangent: ArrayLike) -> None:
        identifiers = self._identifiers(target)
        self._vector("tangents")[identifiers] = np.where(
            identifiers, self._spread(tangent, identifiers), 0
        )

    def get_tangent(self, target: Any) -> Floats:
        identifiers = self._identifiers(target, output_first=True)
        return np.array(self._vector("tangents")[identifiers])

    def clear_tangents(self) -> None:
        self._vectors["tangents"][:] = 0

    def evaluate_forward(self, start: Position | None = None, end: Position | None = None) -> None:
        tape, first = self._between(start, end)
        self._sweep(tape, "tangents", first)

    def _sweep(self, tape: Tape, kind: str, first: int) -> None:
        point = self._point(tape)
        edges = sweep_chunks(tape, self._vector(kind), point, first, forwards=kind == "tangents")
        sites = (
            self._session.doubtful_sites() if point is None else doubtful_sites(tape, point, edges)
        )
        announce(described(FRAGILE, tape, sites, ""))

    def set_value(self, target: Any, value: ArrayLike) -> None:
        """Move inputs of a primal value tape. All evaluations are then at the new point."""
        tape, identifiers = self._session.decoded_snapshot(), self._identifiers(target)
        require_primal(tape, "A new value")
        if not np.isin(identifiers, tape.flat_inputs.identifiers).all():
            raise PointError("Only an input can be given a value: the tape computes all others.")
        values = self._spread(value, identifiers)
        self._moved_inputs.update(
            zip(identifiers.ravel().tolist(), values.ravel().tolist(), strict=True)
        )
        self._values = None

    def evaluate_primal(self) -> None:
        tape = self._session.decoded_snapshot()
        require_primal(tape, "Computing values")
        self._values = Linearization(tape, self._point(tape), Workspace(tape)).evaluate()

    def get_value(self, target: Any) -> Floats:
        """The value at the present point. It evaluates the tape if that is due."""
        identifiers = self._identifiers(target, output_first=True)
        if self._values is None or identifiers.max(initial=0) >= len(self._values):
            self.evaluate_primal()
        assert self._values is not None
        recorded: Any = np.nan
        if isinstance(target, str):
            recorded = (self._session.inputs | self._session.outputs)[target].values
        elif holds_ours(target) or np.asarray(target).dtype.kind == "f":
            recorded = parts_of(target).values
        return np.where(identifiers, self._values[identifiers], recorded)

    def _point(self, tape: Tape) -> Floats | None:
        session = self._session
        outer = Enclosing(session.outer_inputs | with_borrowed_inputs(tape, session.recording)[1])
        if outer.is_live():
            raise outer.refusal("A recorder's own sweep")
        if not self._moved_inputs:
            return None
        warn_of_notes(tape)
        recorded = zip(
            tape.flat_inputs.identifiers.tolist(), tape.flat_inputs.values.tolist(), strict=True
        )
        return np.array([self._moved_inputs.get(*pair) for pair in recorded])

    def _between(self, start: Position | None, end: Position | None) -> tuple[Tape, int]:
        """The tape up to the later position, and the first chunk after the earlier one."""
        tape = self._session.decoded_snapshot()
        counts = [0 if start is None else self._session.chunks_before(start)]
        counts.append(len(tape.chunks) if end is None else self._session.chunks_before(end))
        first, last = sorted(counts)
        return tape if last == len(tape.chunks) else replace(tape, chunks=tape.chunks[:last]), first
