"""What a function was called with, so that it can be called so again."""

import json
import os
import pickle
from collections.abc import Mapping, Sized
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
import xxhash

from ..errors import TargetError
from ..replay.points import Named
from ..tape import Floats, Tape
from ..trees import children_of, flattened, is_value
from .arrays.kernels.operands import holds_ours
from .arrays.operands import memory_order

MAX_CONSTANT_LENGTH = 100


def is_plain(value: Any) -> bool:
    """To write out an active value of a recording around this one would be an error."""
    return not any(holds_ours(leaf) for _, leaf in flattened("", value, is_list))


def is_list(item: Any) -> bool:
    return type(item) is list and (not item or children_of(item[0]) is None)


def portable(constants: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are small, survive JSON unchanged, and are no absolute paths."""
    kept = {}
    for name, value in constants.items():
        with suppress(TypeError, ValueError, RecursionError):
            is_small = not isinstance(value, Sized) or len(value) <= MAX_CONSTANT_LENGTH
            is_path = isinstance(value, str) and os.path.isabs(value)
            if (
                is_small
                and not is_path
                and is_plain(value)
                and json.loads(json.dumps(value)) == value
            ):
                kept[name] = value
    return kept


def fingerprint(value: Any) -> int | None:
    """Of arrays and containers, to tell whether they were changed in place."""
    if isinstance(value, np.ndarray) or (is_value(value) and is_plain(value)):
        digest = xxhash.xxh3_64()
        pickler = pickle.Pickler(SimpleNamespace(write=digest.update), 5)
        pickler.fast = True  # which objects are shared makes no difference
        with suppress(Exception):
            pickler.dump(value)
            return digest.intdigest()
    return None


class Origin:
    """Lives with the tape in memory. A file only has the constants that are portable."""

    def __init__(self, at: Named, constants: Mapping[str, Any]) -> None:
        self.constants = dict(constants)
        self.fingerprints = {name: fingerprint(value) for name, value in constants.items()}
        given = {
            name: value for name, value in at.items() if isinstance(value, np.ndarray | np.generic)
        }
        self.axis_orders = {name: memory_order(value) for name, value in given.items()}

    def inputs(self, point: Mapping[str, Floats]) -> dict[str, Any]:
        """Copies that the model cannot tell from those it was given, but by their values."""
        inputs = {}
        for name, values in point.items():
            order = self.axis_orders.get(name)
            if not values.ndim:
                inputs[name] = values.item() if order is None else values[()]
            elif order is None or len(order) != values.ndim:
                inputs[name] = values.copy()
            else:
                inputs[name] = values.transpose(order).copy().transpose(np.argsort(order))
        return inputs


def origin_of(tape: Tape) -> Origin:
    return tape.origin or Origin({}, json.loads(tape.constants))


def recorded_constants(tape: Tape, given: Mapping[str, Any]) -> dict[str, Any]:
    """The very constants that the tape was recorded with. `given` supplies those it lacks."""
    origin = origin_of(tape)
    constants = origin.constants | dict(given)
    for name in tape.omitted_constants:
        if name not in constants:
            raise TargetError(
                f"The tape was recorded with a constant {name!r}, which it does not hold."
                f" Give it again: --data or --const, or constants={{{name!r}: ...}} in Python."
            )
    for name, value in origin.constants.items():
        if name in given and name in portable({name: value}):
            has_changed = not np.array_equal(np.array(value, object), np.array(given[name], object))
        else:
            has_changed = (
                constants[name] is value and fingerprint(value) != origin.fingerprints[name]
            )
        if has_changed:
            raise TargetError(
                f"The constant {name!r} is not what it was when the tape was recorded, so a new"
                " recording would be of another function. Start from a new tape."
            )
    return constants
