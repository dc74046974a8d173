"""A long tape as a sequence of short ones, between which only the live values pass."""

from .checkpoints import advanced, reversal
from .cutting import MayCut, Place
from .masks import PackedMasks
from .plan import Stretches
from .stitching import Stitcher
from .stretch import Crossing, State, Stretch

__all__ = [
    "Crossing",
    "MayCut",
    "PackedMasks",
    "Place",
    "State",
    "Stitcher",
    "Stretch",
    "Stretches",
    "advanced",
    "reversal",
]
