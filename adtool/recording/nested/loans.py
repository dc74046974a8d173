"""How an inner recording uses the values of those around it.

It *borrows* a real or an array's storage at the first touch: that becomes its own, with the
identifiers of new inputs, and goes back when it stops. So no operation ever has operands of two
recordings, and two levels cannot be confused.
"""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from ...errors import RecordingError
from ...tape import Floats, Indices, Tape
from ..arrays.kernels.storage import Storage
from ..kernels.real import Real, peek, real_of, rehome
from ..kernels.recording import Recording, running_recording
from ..source import blame

LEFT_OVER = (
    "an array holds values from an earlier call of an inner function, whose derivatives are gone."
    " Make the array in that function, or fill all of it there."
)


class Loan(NamedTuple):
    """Consecutive inputs from `first` on, which stand for these values of the owner's."""

    first: int
    owner: Recording
    identifiers: Indices
    values: Floats


class Origin(NamedTuple):
    recording: Recording
    identifier: int


class Parameters(NamedTuple):
    """Borrowed values: a tape's identifier and value for each, and whose it is."""

    identifiers: Indices
    values: Floats
    origins: list[Origin]


class Loans:
    def __init__(self) -> None:
        self.loans: list[Loan] = []
        self._holders: list[tuple[Real | Storage, Loan]] = []

    def take(self, recording: Recording, holder: Real | Storage) -> None:
        owner = holder.recording
        assert owner is not None
        if isinstance(holder, Storage):
            holder.settle()
            is_active = holder.identifiers != 0
            identifiers, values = holder.identifiers[is_active], holder.elements[is_active]
            first = recording.add_inputs(len(values))
            holder.identifiers[is_active] = np.arange(first, first + len(values))
            holder.rehome(recording)
        else:
            identifiers, values = np.array([holder.identifier], np.uint32), np.array([peek(holder)])
            rehome(holder, recording, first := recording.add_inputs(1))
        self.loans.append(loan := Loan(first, owner, identifiers, values))
        self._holders.append((holder, loan))

    def give_back(self, recording: Recording) -> None:
        """A storage that now has values of the inner recording stays with that."""
        holders, self._holders = self._holders, []
        for holder, loan in reversed(holders):
            if holder.recording is not recording:
                continue
            if not isinstance(holder, Storage):
                rehome(holder, loan.owner, int(loan.identifiers[0]))
                continue
            holder.settle()
            is_active = holder.identifiers != 0
            places = holder.identifiers[is_active] - np.uint32(loan.first)
            if (places < len(loan.identifiers)).all():
                holder.identifiers[is_active] = loan.identifiers[places]
                holder.rehome(loan.owner)

    def lender_of(self, identifier: int) -> Origin | None:
        index = bisect_right(self.loans, identifier, key=lambda loan: loan.first) - 1
        if index < 0 or identifier - (loan := self.loans[index]).first >= len(loan.identifiers):
            return None
        return Origin(loan.owner, int(loan.identifiers[identifier - loan.first]))

    def parameters(self, tape: Tape) -> Parameters:
        """All of them. Those that the tape does not read have their origin left out, as None."""
        ranges = [np.arange(loan.first, loan.first + len(loan.values)) for loan in self.loans]
        identifiers = np.concatenate(ranges, dtype=np.uint32, casting="unsafe")
        is_read = np.zeros(tape.identifier_count + 1, bool)
        is_read[tape.flat_outputs.identifiers] = True
        for chunk in tape.chunks:
            is_read[chunk.arguments] = True
            if chunk.call:
                is_read[chunk.call.reads] = True
        origins: list[Any] = [None] * len(identifiers)
        for k in np.flatnonzero(is_read[identifiers]).tolist():
            origins[k] = origin_of(self.lender_of(int(identifiers[k])))
            if origins[k] is None:
                raise RecordingError(f"{blame()}: {LEFT_OVER}")
        values = np.concatenate([loan.values for loan in self.loans], dtype=float)
        return Parameters(identifiers, values, origins)


def has_ended(recording: Recording) -> bool:
    return not (recording.is_running or recording.is_waiting)


def origin_of(value: Origin | None) -> Origin | None:
    """Through the inner recordings that have ended. None for what one of those has computed."""
    while value and value.recording.is_inner and has_ended(value.recording):
        loans = value.recording.loans
        value = loans.lender_of(value.identifier) if loans else None
    return value


def borrow(holder: Real | Storage) -> None:
    """What cannot be borrowed stays as it is, for its recording to refuse."""
    recording, owner = running_recording(), holder.recording
    assert recording is not None
    assert owner is not None
    if has_ended(owner) and not isinstance(holder, Storage):
        if not (origin := origin_of(Origin(owner, holder.identifier))):
            return
        rehome(holder, *origin, holds=True)
        if not origin.recording.is_waiting:
            return
    if recording.is_inner:
        recording.loans = recording.loans or Loans()
        recording.loans.take(recording, holder)


def outer_values(values: Floats, origins: list[Origin]) -> list[Any]:
    """Reals of the recordings that lent them, and plain numbers where there is no origin."""
    pairs = zip(values.tolist(), origins, strict=True)
    return [real_of(value, at.identifier, at.recording) if at else value for value, at in pairs]
