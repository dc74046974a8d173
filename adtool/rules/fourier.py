"""The transforms of `numpy.fft` and `scipy.fft`. Each is one entry, between moves and scalings."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..lowlevel.transforms import COSINE, FOURIER
from ..recording.calls import call_rules
from ..recording.complex.pairs import Pair
from ..recording.complex.values import pair_of
from ..recording.registry import LATE_RULES, RULES, Array, Role, Rule, on_complex, rule_of

# SciPy's public functions are compiled, and only pass the call on to a backend.
COSINES = "_realtransforms_backend"


def cut_or_padded(x: Any, lengths: list[int], axes: list[int]) -> Any:
    for length, axis in zip(lengths, axes, strict=True):
        x = np.take(x, range(min(length, x.shape[axis])), axis)
        widths = [(0, length - n if k == axis else 0) for k, n in enumerate(x.shape)]
        x = np.pad(x, widths) if length > x.shape[axis] else x
    return x


def lengths_and_axes(
    shape: tuple[int, ...], lengths: Any, axes: Any
) -> tuple[list[Any], list[int]]:
    if axes is None:
        axes = range(-(len(shape) if lengths is None else np.size(lengths)), 0)
    axes = [axis % len(shape) for axis in np.ravel(axes).tolist()]
    lengths = [None] * len(axes) if lengths is None else np.ravel(lengths).tolist()
    return [None if length == -1 else length for length in lengths], axes


def fourier(z: Pair, axes: list[int], norm: Any, *, inverse: bool) -> Pair:
    real, imag = z.filled()
    count = math.prod(real.shape[axis] for axis in axes)
    scale = count**-0.5 if norm == "ortho" else 1 / count if (norm == "forward") != inverse else 1.0
    return Pair(*call_rules(FOURIER, real, imag, axes=axes, inverse=inverse, scale=scale))


def transform(name: str, x: Any, s: Any = None, axes: Any = None, norm: Any = None) -> Any:
    z, inverse = Pair(*pair_of(x).filled()), name[0] == "i"
    shape = np.shape(z.real)
    lengths, axes = lengths_and_axes(shape, s, axes)
    if name == "irfft" and lengths[-1] is None:
        lengths[-1] = 2 * shape[axes[-1]] - 2
    lengths = [shape[axis] if n is None else n for n, axis in zip(lengths, axes, strict=True)]
    z = z.each(lambda part: cut_or_padded(part, lengths, axes))
    places = np.arange(lengths[-1]).reshape(-1, *[1] * (len(shape) - 1 - axes[-1]))
    if name == "irfft":  # each frequency also stands for its mirror image
        weights = np.sign(lengths[-1] - 2 * places) + (places > 0) * 1.0
        return fourier(z.each(lambda part: weights * part), axes, norm, inverse=True).real
    result = fourier(z, axes, norm, inverse=inverse)
    if name == "rfft":
        return result.each(lambda part: np.take(part, range(lengths[-1] // 2 + 1), axes[-1]))
    return result


def along_one(
    name: str,
    a: Any = None,
    n: Any = None,
    axis: int = -1,
    norm: Any = None,
    *,
    x: Any = None,
    **_: Any,
) -> Any:
    return transform(name, x if a is None else a, None if n is None else [n], [axis], norm)


def along_many(
    name: str,
    usual: Any,
    a: Any = None,
    s: Any = None,
    axes: Any = ...,
    norm: Any = None,
    *,
    x: Any = None,
    **_: Any,
) -> Any:
    return transform(name, x if a is None else a, s, usual if axes is ... else axes, norm)


def ends(count: int, first: float, last: float) -> Any:
    factors = np.ones(count)
    factors[0] *= first
    factors[-1] *= last
    return factors


def cosine(
    name: str, x: Any, type: int, lengths: Any, axes: Any, norm: Any, orthogonalize: Any
) -> Any:
    """Any variant is the orthogonal one, with its ends and its whole scaled."""
    inverse, sine = name[0] == "i", "dst" in name
    lengths, axes = lengths_and_axes(x.shape, lengths, axes)
    x = cut_or_padded(
        x, [x.shape[a] if n is None else n for n, a in zip(lengths, axes, strict=True)], axes
    )
    kind, after = {2: 3, 3: 2}.get(type, type) if inverse else type, np.ones(x.shape)
    is_orthogonal = norm == "ortho" if orthogonalize is None else orthogonalize
    for axis in axes:
        count, along = x.shape[axis], (-1, *[1] * (x.ndim - 1 - axis))
        period = 2 * (count + (type == 1) * (1 if sine else -1))
        after *= (
            1 if norm == "ortho" else period ** (-0.5 if (norm == "forward") != inverse else 0.5)
        )
        root = 1 if is_orthogonal or kind == 4 or (kind == 1 and sine) else math.sqrt(2)
        factors = ends(count, 1 if sine else root, root if sine or kind == 1 else 1).reshape(along)
        x, after = (
            x / factors if kind in (1, 3) else x,
            after * factors if kind in (1, 2) else after,
        )
    return after * call_rules(COSINE, x, sine=sine, type=int(type), axes=axes, inverse=inverse)


def cosine_rules(name: str) -> dict[str, Rule]:
    def along_axis(
        x: Array,
        type: int = 2,
        n: Any = None,
        axis: int = -1,
        norm: Any = None,
        orthogonalize: Any = None,
    ) -> Any:
        return cosine(name, x, type, None if n is None else [n], [axis], norm, orthogonalize)

    def along_axes(
        x: Array,
        type: int = 2,
        s: Any = None,
        axes: Any = None,
        norm: Any = None,
        orthogonalize: Any = None,
    ) -> Any:
        return cosine(name, x, type, s, axes, norm, orthogonalize)

    return {f"{COSINES}.{name}": rule_of(along_axis), f"{COSINES}.{name}n": rule_of(along_axes)}


LATE_RULES["scipy.fft"] = {}
for _name in ("fft", "ifft", "rfft", "irfft"):
    for _suffix, _rule in (
        ("", partial(along_one, _name)),
        ("2", partial(along_many, _name, (-2, -1))),
        ("n", partial(along_many, _name, None)),
    ):
        on_complex(getattr(np.fft, _name + _suffix))(_rule)
        LATE_RULES["scipy.fft"][f"_basic_backend.{_name}{_suffix}"] = Rule(on_complex=_rule)
for _name in ("dct", "idct", "dst", "idst"):
    LATE_RULES["scipy.fft"] |= cosine_rules(_name)
RULES.update(dict.fromkeys((np.fft.fftshift, np.fft.ifftshift), Rule({"x": Role.MOVED})))
