"""SciPy's sparse matrices with active entries. Nothing is made dense."""

from . import interception, systems  # noqa: F401
