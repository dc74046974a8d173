"""An active array's data: making it, taking it apart, and handing its values to other code."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from ...errors import AdtoolError, RecordingError
from ...tape import Floats, Indices
from ..kernels.array_elements import Elements, Storage, from_scalars, holds, to_scalars
from ..kernels.real import COMPLEX_ADVICE, Real, peek
from ..kernels.recording import Recording, running_recording


class Buffers(Elements):
    """The base of the active array, which names itself as `public` so that rules can make one."""

    public: ClassVar[type["Buffers"]]


class Parts(NamedTuple):
    """Anything array-like, taken apart. Constants have no identifiers."""

    values: Floats
    identifiers: Indices | None
    recording: Recording | None
    is_boolean: bool = False

    @property
    def all_identifiers(self) -> Indices:
        if self.identifiers is None:
            return np.zeros(self.values.shape, np.uint32)
        return self.identifiers

    def mapped(self, move: Callable[[Any], Any]) -> "Parts":
        return Parts(move(self.values), move(self.all_identifiers), *self[2:])


def refusal(cause: str, error_type: type[AdtoolError] = RecordingError) -> AdtoolError:
    recording = running_recording()
    return recording.refuse(error_type, cause) if recording else error_type(cause)


def is_array(item: object) -> bool:
    return type(item) is Buffers.public


def holds_ours(item: object) -> bool:
    """Whether a real or an active array is within, even one with nothing active."""
    return holds(item, (Real, Buffers.public))


def recordings_within(item: Any) -> Iterable[Recording | None]:
    if type(item) is Real:
        yield item.recording
    elif is_array(item):
        yield item._storage.recording
    elif holds_ours(item):
        for part in item.flat if type(item) is np.ndarray else item:
            yield from recordings_within(part)


def is_active(item: object) -> bool:
    """Whether arithmetic on it may have to be recorded."""
    return any(recording and recording.accepts() for recording in recordings_within(item))


def one_recording(recordings: Iterable[Recording | None]) -> Recording | None:
    distinct = {recording for recording in recordings if recording}
    for recording in distinct:
        recording.accepts()  # raises for a value from another recording or thread
    if len(distinct) > 1:
        raise refusal("values of two recordings meet. Use the .value of one of them.")
    return next(iter(distinct), None)


def activate(storage: Storage, recording: Recording | None) -> None:
    """Prepare a storage for identifiers of `recording`."""
    if recording is None or recording is storage.recording:
        return
    if storage.recording and storage.identifiers.any():
        one_recording([storage.recording, recording])
    if storage.exports:
        raise refusal(
            "an active value is stored in an array that other code still shares as plain numbers,"
            " without derivatives. Give that code a copy of the array."
        )
    storage.recording = recording
    if session := recording.session():
        session.track(storage)


def new_array(
    values: Floats,
    identifiers: Indices | None = None,
    recording: Recording | None = None,
    is_boolean: bool = False,
) -> Any:
    """Takes over both buffers, which must have one layout."""
    identifiers = np.zeros_like(values, np.uint32) if identifiers is None else identifiers
    storage = Storage(identifiers)
    activate(storage, recording)
    return Buffers.public(values, identifiers, storage, is_boolean)


def assembled(parts: Parts) -> Any:
    """A new array, or a scalar if there is no axis."""
    array = new_array(np.asarray(parts.values), np.asarray(parts.all_identifiers), *parts[2:])
    return array if array.ndim else array[()]


def as_buffer(result: Any) -> Any:
    """NumPy's fresh arrays of floats become able to hold active values later."""
    if type(result) in (tuple, list):
        return type(result)(map(as_buffer, result))
    is_fresh = type(result) is np.ndarray and result.base is None and result.flags.writeable
    return new_array(result) if is_fresh and result.dtype == np.float64 else result


def parts_of(item: Any) -> Parts:
    """An array's own buffers, not copies. Its pending operation gets its identifiers now."""
    if is_array(item):
        item._storage.settle()
        return Parts(item._values, item._identifiers, item._storage.recording, item._is_boolean)
    if type(item) is Real:
        value, identifier = np.array(peek(item), float), np.array(item.identifier, np.uint32)
        return Parts(value, identifier, item.recording, isinstance(item, bool))
    if not holds_ours(item):
        constant = as_constant(item)
        return Parts(constant.astype(float, copy=False), None, None, constant.dtype == bool)
    if type(item) is np.ndarray:
        flat = parts_of(list(item.flat))
        if flat.values.ndim > 1:
            raise ValueError("setting an array element with a sequence.")
        shaped = flat.values.reshape(item.shape), flat.all_identifiers.reshape(item.shape)
        return Parts(*shaped, *flat[2:])
    if not any(map(is_sequence, item)):
        values, identifiers, recordings = from_scalars(list(item))
        is_boolean = all(isinstance(scalar, bool | np.bool_) for scalar in item)
        return Parts(values, identifiers, one_recording(recordings), is_boolean)
    rows = [parts_of(row) for row in item]
    return Parts(
        np.array([row.values for row in rows]),
        np.array([row.all_identifiers for row in rows]),
        one_recording(row.recording for row in rows),
        all(row.is_boolean for row in rows),
    )


def is_sequence(item: object) -> bool:
    return is_array(item) or issubclass(type(item), list | tuple | range | np.ndarray)


def as_constant(item: Any) -> NDArray[Any]:
    if isinstance(item, np.ma.MaskedArray | np.matrix):
        raise refusal(f"an active value meets a {type(item).__name__}. Use a plain array.")
    constant = np.asarray(item)
    if constant.dtype.kind == "c":
        raise refusal(COMPLEX_ADVICE)
    if constant.dtype.kind not in "biuf" and not all(
        hasattr(x, "__float__") for x in constant.flat
    ):
        raise TypeError(f"must be real numbers, not {type(item).__name__}")
    return constant


def as_array(item: Any) -> Any:
    """An active array, or a plain one if there is nothing of ours within."""
    if is_array(item):
        return item
    if not holds_ours(item):
        return as_constant(item)
    parts = parts_of(item)
    return new_array(parts.values, parts.all_identifiers, parts.recording, parts.is_boolean)


def values_of(item: Any) -> NDArray[Any]:
    """The present values, for shapes and for decisions that are guarded afterwards."""
    array = as_array(item)
    if not is_array(array):
        return array  # type: ignore[no-any-return]
    return array._values != 0 if array._is_boolean else array._values  # type: ignore[no-any-return]


def to_objects(item: Any) -> NDArray[np.object_]:
    parts = parts_of(item)
    flat = np.ravel(parts.values), np.ravel(parts.all_identifiers)
    scalars = to_scalars(parts.recording, *flat, parts.is_boolean)
    return np.fromiter(scalars, object, len(scalars)).reshape(parts.values.shape)


class Export:
    """Lives as long as any plain array that shares a storage's values."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self.__array_interface__ = values.__array_interface__


def export(array: Buffers) -> NDArray[Any] | None:
    """The array as a plain one, or None if that would lose a derivative."""
    parts, storage = parts_of(array), array._storage
    if parts.recording and parts.all_identifiers.any() and parts.recording.accepts():
        return None
    if parts.is_boolean or (parts.recording and storage.identifiers.any()):
        copy = np.array(values_of(array))
        copy.flags.writeable = False  # a write could not reach the array
        return copy
    storage.recording = None
    storage.exports = storage.exports or WeakSet()
    storage.exports.add(owner := Export(parts.values))
    return np.asarray(owner)
