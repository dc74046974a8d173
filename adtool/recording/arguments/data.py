"""Passive numbers from files, as the model expects them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import optional
from ...replay.points import assemble
from ...tape.variables import split_label
from ...trees import is_numeric
from .templates import Model, annotations_of, is_frame


def as_data(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Lists become arrays, and NumPy's own files keep their types. Columns become a DataFrame for
    an argument that is annotated as one."""
    elements = {name: own for name, own in values.items() if split_label(name)[1]}
    whole = {name: own for name, own in values.items() if name not in elements}
    bases = {split_label(name)[0] for name in elements}
    data = {
        n: np.array(v, float) if isinstance(v, list) and is_numeric(v) else v
        for n, v in whole.items()
    }
    if elements:
        data |= assemble({name: whole[name] for name in bases & whole.keys()} | elements)
    for name, hint in annotations_of(model).items():
        parts = [own for own in data if own.startswith(f"{name}.")]
        if parts and is_frame(hint):
            columns = {own[len(name) + 1 :]: np.atleast_1d(data.pop(own)) for own in parts}
            data[name] = optional("pandas", "A DataFrame").DataFrame(columns)
    return data
