"""Array types, and the few array operations that several problems need."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

IntArray: TypeAlias = NDArray[np.integer[Any]]
FloatArray: TypeAlias = NDArray[np.floating[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]

ActionArray: TypeAlias = NDArray[Any]
"""Actions: integers or floats, as the environment's action space has them."""
AnyArray: TypeAlias = NDArray[Any]
"""For code that really works on every type of element."""

Steps: TypeAlias = int | IntArray
"""Whole grid steps. The dynamics take one number or an array, so they are written only once."""
Costs: TypeAlias = float | FloatArray
"""The costs that go with `Steps`, in the same shape."""

Seed: TypeAlias = int | np.random.Generator | None

_DIRECT_CONVOLUTION_LIMIT = 1_000_000  # Up to so many products, an FFT does not pay.
_SHORT_KERNEL = 32  # Nor does it for a kernel that is shorter than this.


def convolve(signal: FloatArray, kernel: FloatArray) -> FloatArray:
    """The full convolution along the last axis, by FFT where that is quicker."""
    width = kernel.shape[-1]
    if signal.ndim == 1 and (
        len(signal) * width <= _DIRECT_CONVOLUTION_LIMIT or width < _SHORT_KERNEL
    ):
        return np.convolve(signal, kernel)
    from scipy.fft import irfft, next_fast_len, rfft

    length = signal.shape[-1] + width - 1
    size = next_fast_len(length, real=True)
    return irfft(rfft(signal, size) * rfft(kernel, size), size)[..., :length]


def stack_columns(*columns: Steps | Costs) -> AnyArray:
    """Stack numbers and arrays side by side, with one row for each element."""
    shape = np.broadcast(*columns).shape or (1,)
    table = np.empty((*shape, len(columns)), np.result_type(*map(np.asarray, columns)))
    for at, column in enumerate(columns):
        table[..., at] = column
    return table


def all_indices(shape: Sequence[int]) -> IntArray:
    """Every index into an array of this `shape`, one to a row, in the order of its flat index."""
    return np.indices(shape).reshape(len(shape), -1).T


def one_hot(index: int | np.integer[Any], size: int) -> FloatArray:
    """The distribution over so many values that is sure to be at `index`."""
    return np.where(np.arange(size) == index, 1.0, 0.0)


def least_onward(values: AnyArray, axis: int) -> AnyArray:
    """For each entry, the least of itself and of all that follow it along an `axis` from 0 up."""
    backwards = (*[slice(None)] * axis, slice(None, None, -1))
    return np.minimum.accumulate(values[backwards], axis)[backwards]


def chunks(items: IntArray, size: int) -> list[IntArray]:
    """`items` in runs of `size`, the last perhaps shorter."""
    return np.split(items, range(size, len(items), size))


def ratio(part: Steps | Costs, rest: Steps | Costs) -> FloatArray:
    """`part / (part + rest)`: a ratio of two amounts that stays within [0, 1]. 0 / 0 is 0."""
    return part / np.maximum(part + rest, 1e-300)


def concatenated(parts: Sequence[AnyArray]) -> AnyArray:
    """The parts end to end. A lone one is not copied."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
