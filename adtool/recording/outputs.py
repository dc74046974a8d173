"""The names of what a function returns."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..errors import RecordingError


def name_outputs(result: Any) -> dict[str, Any]:
    if isinstance(result, Mapping):
        outputs = {str(name): value for name, value in result.items()}
        if len(outputs) < len(result):
            raise RecordingError("Two keys of the function's result read the same. Rename one.")
    elif isinstance(result, tuple):
        outputs = {f"y{index}": value for index, value in enumerate(result)}
    elif dataclasses.is_dataclass(result):
        outputs = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    else:
        outputs = {} if result is None else {"y": result}
    if not outputs:
        raise RecordingError(
            "The function returned nothing. Return a number, an array, or a tuple or dict of those."
        )
    return outputs
