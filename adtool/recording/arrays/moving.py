"""Moves elements, by running one function on the values and on the identifiers."""

from typing import Any

import numpy as np

from ..registry import Function
from .buffers import Buffers, Parts, assembled, is_array, new_array, one_recording, parts_of


def moved(move: Function, *sources: Any, is_boolean: bool | None = None) -> Any:
    """What `move` makes of the sources. A view of one of them shares its storage."""
    parts = [parts_of(source) for source in sources]
    recording = one_recording(part.recording for part in parts)
    is_boolean = all(part.is_boolean for part in parts) if is_boolean is None else is_boolean

    def rebuilt(values: Any, identifiers: Any) -> Any:
        if isinstance(values, tuple | list):
            return type(values)(map(rebuilt, values, identifiers))
        if not isinstance(values, np.ndarray):
            return assembled(Parts(values, identifiers, recording, is_boolean))
        for source, part in zip(sources, parts, strict=True):
            if not np.may_share_memory(values, part.values):
                continue
            if is_array(source):
                if values is part.values:
                    return source
                return Buffers.public(values, identifiers, source._storage, source._is_boolean)
            values, identifiers = values.copy(), identifiers.copy()
        return new_array(values, identifiers, recording, is_boolean)

    return rebuilt(move(*(p.values for p in parts)), move(*(p.all_identifiers for p in parts)))
