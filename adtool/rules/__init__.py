"""What other people's functions mean on active values. Importing a module registers its rules."""

from . import math, numpy, scipy  # noqa: F401
