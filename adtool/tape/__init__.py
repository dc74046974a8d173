"""The Tape: immutable data that every layer above shares."""

from .call import ArgumentSpec, Call
from .chunk import Chunk
from .columns import Floats, Indices, Mask
from .heads import Heads, HeadsBuilder, Role, Shape
from .regions import Mark, Regions
from .sites import NOWHERE, Location, Note, Sites
from .tape import IDENTIFIER_SCHEMES, STRATEGIES, IdentifierScheme, Strategy, Tape
from .variables import Variable

__all__ = [
    "IDENTIFIER_SCHEMES",
    "NOWHERE",
    "STRATEGIES",
    "ArgumentSpec",
    "Call",
    "Chunk",
    "Floats",
    "Heads",
    "HeadsBuilder",
    "IdentifierScheme",
    "Indices",
    "Location",
    "Mark",
    "Mask",
    "Note",
    "Regions",
    "Role",
    "Shape",
    "Sites",
    "Strategy",
    "Tape",
    "Variable",
]
