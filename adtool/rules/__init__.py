"""What other people's functions mean on active values. Importing a module registers its rules."""

from . import complex, fourier, math, numpy, scipy, sparse, statistics  # noqa: F401
