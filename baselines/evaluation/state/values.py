"""Observations and actions in whatever form they come: arrays, tensors, dictionaries or tuples."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

# Observations are float32, which holds about seven digits.
_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = _RELATIVE_TOLERANCE / 10


def is_torch_instance(thing: object, class_name: str) -> bool:
    """Whether `thing` is of the named torch class. Asking does not import torch."""
    return isinstance(thing, getattr(sys.modules.get("torch"), class_name, ()))


def from_torch(value: Any) -> Any:
    """Tensors as NumPy arrays, from whichever device they are on. Anything else is unchanged."""
    if hasattr(value, "detach"):
        value = value.detach().cpu()
        return (value.float() if str(value.dtype) == "torch.bfloat16" else value).numpy()
    if isinstance(value, list | tuple) and any(hasattr(part, "detach") for part in value):
        return [from_torch(part) for part in value]
    return value


def stack(observations: Any) -> Any:
    """Several observations as one batch."""
    first = observations[0]
    if isinstance(first, Mapping):
        return {key: stack([each[key] for each in observations]) for key in first}
    if isinstance(first, tuple):
        return tuple(stack(part) for part in zip(*observations, strict=True))
    return np.asarray(from_torch(observations))


def nearly_equal(first: Any, second: Any) -> bool:
    """Whether two observations, or two batches, are equal apart from rounding."""
    if isinstance(first, Mapping) or isinstance(second, Mapping):
        if not (isinstance(first, Mapping) and isinstance(second, Mapping)):
            return False
        same_keys = set(first) == set(second)
        return same_keys and all(nearly_equal(first[key], second[key]) for key in first)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(nearly_equal, first, second))
    try:
        first, second = np.asarray(from_torch(first)), np.asarray(from_torch(second))
    except ValueError:  # Its parts have different shapes.
        return False
    if first.shape != second.shape:
        return False
    if np.array_equal(first, second):
        return True
    are_floats = first.dtype.kind == second.dtype.kind == "f"
    return are_floats and np.allclose(
        first, second, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE, equal_nan=True
    )
