"""Anything array-like, as the rules and the recorder want it."""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import AdtoolError, RecordingError
from ...tape import Floats, Indices
from ..kernels.real import Real, real_of
from ..kernels.recording import Recording, running_recording
from .kernels.operands import Composite, identifiers_within, plain_within, recordings_within
from .kernels.storage import as_buffer, identifiers_of, new_array, storage_of, values_of

WAYS_OUT = (
    "Wrap the function in adtool.numerical, to take finite differences of it; give it derivatives"
    " with adtool.low_level_function; or pass x.value to treat x as a constant."
)
LARGEST_WHOLE = 2**53  # up to here, floats hold every whole number


class Unsupported(Exception):
    """No rule covers a call, for the reason given. It never reaches the model."""


class Parts(NamedTuple):
    """Anything array-like, taken apart. Constants have no identifiers."""

    values: Floats
    identifiers: Indices | None
    recording: Recording | None

    @property
    def all_identifiers(self) -> Indices:
        if self.identifiers is None:
            return np.zeros(self.values.shape, np.uint32)
        return self.identifiers

    def mapped(self, move: Callable[[Any], Any]) -> "Parts":
        identifiers = None if self.identifiers is None else move(self.identifiers)
        return Parts(move(self.values), identifiers, self.recording)


def refusal(cause: str, error_type: type[AdtoolError] = RecordingError) -> AdtoolError:
    recording = running_recording()
    return recording.refuse(error_type, cause) if recording else error_type(cause)


def is_array(item: object) -> bool:
    """Whether it is an active array, even one with nothing active in it."""
    return storage_of(item) is not None and not issubclass(type(item), np.ndarray)


def is_active(item: object) -> bool:
    """Whether arithmetic on it may have to be recorded."""
    return any(recording.accepts() for recording in recordings_within(item))


def one_recording(item: object) -> Recording | None:
    recordings = recordings_within(item)
    for recording in recordings:
        recording.accepts()  # raises for a value from another recording or thread
    if len(recordings) > 1:
        raise refusal("values of two recordings meet. Use the .value of one of them.")
    return next(iter(recordings), None)


def recording_for(item: object) -> Recording | None:
    """The recording that takes work on the item here and now."""
    recording = one_recording(item)
    return recording if recording and recording.accepts() else None


def memory_order(array: Any) -> NDArray[np.intp]:
    """The axes, from the one with the longest stride."""
    return np.argsort(np.negative(np.abs(array.strides)), stable=True)


def prepared(item: Any) -> Any:
    """A nest of numbers and true arrays, for other array-likes and for arrays of objects."""
    kind = type(item)
    if kind in (float, Real) or storage_of(item) is not None or isinstance(item, int | np.generic):
        return item
    if isinstance(item, list | tuple):
        return (list if isinstance(item, list) else tuple)(map(prepared, item))
    if issubclass(kind, Composite):
        raise Unsupported(" with complex numbers" if item.is_complex else " with a sparse matrix")
    if isinstance(item, np.ma.MaskedArray | np.matrix):
        raise Unsupported(f" with a {kind.__name__}")
    if isinstance(item, numbers.Real):
        return float(item)
    if not hasattr(item, "__array__"):
        return item
    array = np.asarray(item)
    if array.dtype == object and all(isinstance(x, numbers.Real | np.bool_) for x in array.flat):
        order = memory_order(array)
        stored = array.transpose(order)
        return as_array(list(stored.flat)).reshape(stored.shape).transpose(np.argsort(order))
    return array


def as_array(item: Any) -> Any:
    """An active array, or a plain one if nothing within belongs to a recording."""
    if is_array(item):
        return item
    item = prepared(item)
    values = np.asarray(plain_within(item))
    if values.dtype.kind == "c":
        raise Unsupported(" with complex numbers")
    if values.dtype.kind not in "biuf":
        raise Unsupported(f" with an array of {values.dtype.name}")
    if is_array(item):
        return item
    recording = one_recording(item)
    return new_array(values, identifiers_within(item), recording) if recording else values


def as_floats(item: Any) -> Any:
    array = as_array(item)
    if array.dtype == np.float64:
        return array
    if not is_array(array):
        return array.astype(float)
    return new_array(values_of(array).astype(float), identifiers_of(array), one_recording(array))


def parts_of(item: Any) -> Parts:
    """An array's own memory, if it holds floats. A pending operation gets its identifiers now."""
    try:
        array = as_array(item)
    except Unsupported as error:
        raise TypeError(f"must be real numbers, and cannot do{error}") from None
    if not is_array(array):
        return Parts(array.astype(float, copy=False), None, None)
    recordings_within(array)  # borrows it
    values = values_of(array).astype(float, copy=False)
    return Parts(values, identifiers_of(array), storage_of(array).recording)


def passive(result: Any) -> Any:
    """A fresh result with nothing active in it. While recording, it can take active values."""
    return as_buffer(result) if running_recording() else result


def with_identifiers(values: Any, identifiers: Any, recording: Recording | None) -> Any:
    """Takes over a fresh array or a scalar."""
    if type(values) is not np.ndarray:
        return real_of(values, int(identifiers), recording)
    if recording is None or not np.count_nonzero(identifiers):
        return passive(values)
    return new_array(values, identifiers, recording)


def assembled(parts: Parts) -> Any:
    """A new array, or a scalar if there is no axis."""
    values = np.asarray(parts.values)
    if not values.ndim:
        return real_of(values[()], int(parts.all_identifiers), parts.recording)
    return new_array(values, parts.identifiers, parts.recording)


def to_objects(item: Any) -> NDArray[np.object_]:
    """Of reals and Python's numbers, as `astype(object)` gives."""
    array = as_array(item)
    if not is_array(array):
        return array.astype(object)  # type: ignore[no-any-return]
    objects, recording = values_of(array).astype(object), storage_of(array).recording
    pairs = zip(objects.flat, identifiers_of(array).ravel().tolist(), strict=True)
    objects.flat[:] = np.fromiter(
        (real_of(*pair, recording) for pair in pairs), object, objects.size
    )
    return objects
