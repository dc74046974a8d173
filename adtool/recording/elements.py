"""Reads values and identifiers out of whatever a model holds its numbers in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.real import Real


def identifiers_within(item: Any) -> list[int]:
    if type(item) is Real:
        return [item.identifier]
    if isinstance(item, np.ndarray):
        item = list(item.flat) if item.dtype == object else []
    elif isinstance(item, Mapping):
        item = list(item.values())
    if isinstance(item, list | tuple):
        return [identifier for element in item for identifier in identifiers_within(element)]
    return []
