"""Linear maps with a known transpose: the Fourier, cosine and sine transforms."""

from typing import Any

import numpy as np

from .function import Rule, Rules, register


def linear_map(name: str, apply: Rule, transpose: Rule) -> Rules:
    """Both functions take the arrays and the options. It keeps no values."""

    def filled(arrays: Any) -> list[Any]:
        like = next(array for array in arrays if array is not None)
        return [np.zeros(like.shape) if array is None else array for array in arrays]

    return register(
        Rules(
            name,
            apply,
            forward=lambda x, y, dx, **options: apply(*filled(dx), **options),
            reverse=lambda x, y, w, **options: transpose(*w, **options),
            second_order=lambda x, *others, **options: (None,) * len(x),
            keeps=lambda *are_active: ([False] * len(are_active), [False] * len(are_active)),
        )
    )


def fourier(real: Any, imag: Any, *, axes: list[int], inverse: bool, scale: float) -> Any:
    transform = np.fft.ifftn if inverse else np.fft.fftn
    result = scale * transform(real + 1j * imag, None, axes, "forward" if inverse else "backward")
    return result.real, result.imag


def orthogonal(x: Any, *, sine: bool, type: int, axes: list[int], inverse: bool) -> Any:
    from scipy import fft

    transform = [[fft.dctn, fft.idctn], [fft.dstn, fft.idstn]][sine][inverse]
    return transform(x, type, axes=axes, norm="ortho")


def inverted(transform: Rule) -> Rule:
    return lambda *arrays, inverse, **options: transform(*arrays, inverse=not inverse, **options)


FOURIER = linear_map("adtool.fourier", fourier, inverted(fourier))
COSINE = linear_map("adtool.cosine", orthogonal, inverted(orthogonal))
