"""A weighted sample of states that is kept small while the states arrive in batches."""

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray

# When the states held exceed the first multiple of the sample's size, they are thinned to the
# second. Larger multiples keep the weights more precisely, and take more memory.
_THIN_ABOVE = 200
_THIN_TO = 50


class StateSample:
    """A sample of `size` states in proportion to their weights, which come batch by batch.

    It is systematic sampling: a state with k / size of the total weight is there about k times.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._states: list[IntArray] = []
        self._weights: list[FloatArray] = []
        self._count = 0

    def add(self, states: IntArray, weights: FloatArray) -> None:
        """Add `states` of shape (states, columns), with `weights` of shape (states,)."""
        if not self._size:
            return
        self._states.append(states)
        self._weights.append(weights)
        self._count += len(states)
        if self._count > _THIN_ABOVE * self._size:
            states, weight = self._pick(_THIN_TO * self._size)
            self._states, self._weights = [states], [np.full(len(states), weight)]
            self._count = len(states)

    def states(self) -> list[IntArray]:
        """A list that holds the sample, of shape (size, columns), or is empty if there is none."""
        return [self._pick(self._size)[0]] if self._count else []

    def _pick(self, size: int) -> tuple[IntArray, float]:
        """Equally spaced points along the weights, and the weight that each stands for."""
        cumulative = np.cumsum(np.concatenate(self._weights))
        spacing = cumulative[-1] / size
        chosen = cumulative.searchsorted((np.arange(size) + 0.5) * spacing)
        return np.concatenate(self._states)[chosen], spacing
