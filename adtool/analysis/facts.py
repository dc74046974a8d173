"""The base of results that nest."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any


class Facts(Mapping[str, Any]):
    """A frozen dataclass that also reads like its JSON: `cost.bytes` is `cost["bytes"]`."""

    def __getitem__(self, key: str) -> Any:
        if key not in iter(self):
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(list(iter(self)))
