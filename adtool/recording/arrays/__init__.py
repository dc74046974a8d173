"""NumPy's side of recording: the active array, and how a call on it reaches its rule."""

from ..kernels.real import set_numpy_support
from . import protocols

set_numpy_support(protocols)
