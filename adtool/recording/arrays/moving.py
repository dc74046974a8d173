"""Moves elements, by running one function on the values and again on the identifiers."""

import operator
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from ..bytecode import is_calling
from ..kernels.real import Real, provisional
from ..kernels.recording import quietly, running_recording
from ..registry import Function
from .elementwise import elementwise
from .guards import is_continuous, observe, plain_key, released, truth
from .kernels.operands import holds_ours, identifiers_within, plain_within, recordings_within
from .kernels.storage import as_borrowed_buffer, identifiers_of, storage_of, values_of
from .operands import (
    Unsupported,
    as_array,
    is_array,
    one_recording,
    prepared,
    refusal,
    to_objects,
    with_identifiers,
)
from .results import alias_of, leaves, shaped_like


def cast(item: Any, dtype: np.dtype[Any]) -> Any:
    """Records what storing the item's elements under another type does to them."""
    if dtype == np.float64 or not recordings_within(item):
        return item
    if isinstance(item, list | tuple):
        return [cast(part, dtype) for part in item]
    if dtype.kind in "iu" and provisional(item):
        return observe(item)
    if item.dtype == dtype or (dtype == np.int64 and not is_continuous(item)):
        return item
    if dtype.kind == "b":
        return as_array(truth(item))
    if dtype.kind in "iu":
        return np.asarray(observe(elementwise("trunc", item) if is_continuous(item) else item))
    try:
        return released(item)
    except Unsupported:
        raise Unsupported(f" with the type {dtype.name}") from None


def as_objects(item: Any) -> Any:
    if isinstance(item, list | tuple):
        return [part if type(part) is Real else as_objects(part) for part in item]
    return to_objects(item) if holds_ours(item) else plain_within(item)


def moved(move: Function, *sources: Any, on_identifiers: Function | None = None) -> Any:
    """What `move` makes of the sources. A view of one of them shares its storage."""
    plain = plain_within(sources)
    result = quietly(move, *plain)
    found = [alias_of(leaf, sources, plain) for leaf in leaves(result)]
    # SciPy broadcasts its arguments together, and then stores active values in copies of any.
    found = [as_borrowed_buffer(alias) for alias in found] if len(found) > 1 else found
    if all(alias is not None for alias in found):
        return shaped_like(result, found)
    recording = one_recording(sources)
    if len(found) == 1 and isinstance(result, np.ndarray | np.generic):
        if result.dtype == object:
            return move(*map(as_objects, sources))
        sources = cast(sources, result.dtype)
    identifiers = leaves((on_identifiers or move)(*identifiers_within(sources)))
    for k, leaf in enumerate(leaves(result)):
        if found[k] is None:
            found[k] = with_identifiers(leaf, identifiers[k], recording)
    return shaped_like(result, found)


def move_into(move: Function, target: Any, *sources: Any) -> None:
    """`move(target, *sources)` writes into its first argument."""
    try:
        given = prepared(sources) if holds_ours(sources) else sources
        storage = storage_of(target)
        if storage is None and getattr(target, "dtype", None) == np.object_:
            move(target, *map(as_objects, given))
            return
        stored = cast(given, getattr(target, "dtype", np.dtype(float)))
        if storage is None:
            released(stored)
            move(plain_within(target), *plain_within(given))
            return
    except Unsupported as reason:
        raise refusal(
            f"an active value is stored in a plain array{reason}, which cannot keep its derivative."
            " Write a = a + b for a += b, or make the array while recording, with np.zeros or"
            " np.array."
        ) from None
    if recording := one_recording(stored):
        identifiers = [np.asarray(part, np.uint32) for part in identifiers_within(stored)]
        storage.activate(recording if any(map(np.count_nonzero, identifiers)) else None)
    elif storage.recording:
        identifiers = [np.zeros(np.shape(part), np.uint32) for part in plain_within(given)]
    if storage.recording is None:
        move(values_of(target), *plain_within(given))
        return
    slots = identifiers_of(target)
    # An array of booleans takes [x] for x, where one of identifiers would not.
    identifiers = [part.reshape(()) if part.size == 1 else part for part in identifiers]
    try:
        quietly(move, values_of(target), *plain_within(given))
    except IndexError:  # NumPy may have written some elements by then
        if values_of(target).flags.writeable:
            with suppress(IndexError):
                move(slots, *identifiers)
        raise
    try:
        move(slots, *identifiers)
    except ValueError:  # as for mask.fill([x, y])
        raise refusal(
            "a sequence of active values is stored as one element. Store a number."
        ) from None


def select(array: Any, key: Any) -> Any:
    return moved(operator.itemgetter(plain_key(key)), array)


def assign(array: Any, key: Any, source: Any) -> None:
    key, storage = plain_key(key), storage_of(array)
    is_own_row = type(key) is int and is_array(source) and storage_of(source) is storage
    if is_own_row and is_calling(sys._getframe(1)):
        # NumPy's shuffles take what is no ndarray for a list, and swap its views as copies.
        raise refusal(
            "compiled code moves the rows of an active array, as a shuffle does, and would lose"
            " some. Write x = x[rng.permutation(len(x))]."
        )
    is_whole = key is ... or (isinstance(key, slice) and key == slice(None))
    if is_array(array) and is_whole and array.size == storage.identifiers.size:  # noqa: SIM102
        if running_recording() not in (None, storage.recording):
            storage.forget()  # a buffer from an earlier recording is used again
    move_into(lambda target, part: operator.setitem(target, key, part), array, source)
