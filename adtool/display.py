"""Lets a notebook show tapes and results. The work is in reports/, which loads only then."""

from typing import Any


class Displayed:
    def to_frame(self) -> Any:
        """As a pandas DataFrame."""
        from .reports.notebook import to_frame

        return to_frame(self)

    def _repr_html_(self) -> str:
        from .reports.notebook import to_html

        return to_html(self)
