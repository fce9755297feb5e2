"""From the whole fleet's levels to each district's state, and to the sum of their values."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray


class _District(Protocol):
    @property
    def customers(self) -> IntArray: ...
    @property
    def cycle(self) -> int: ...


class DistrictStates:
    """A numbering of all the districts' states, one district after another.

    A district has the states of its tanks for each place in its own cycle of usage.

    Attributes
    ----------
    starts
        The number of each district's first state, and then the count of them all.
    district_of
        For each customer, its district.
    """

    def __init__(self, districts: Sequence[_District], capacities: IntArray) -> None:
        self.shapes = [tuple((capacities[each.customers] + 1).tolist()) for each in districts]
        self.cycles = np.array([each.cycle for each in districts])
        self.has_cycle = bool(self.cycles.max() > 1)
        self._sizes = np.array([math.prod(shape) for shape in self.shapes])
        self.starts = np.cumsum([0, *self.cycles * self._sizes])
        self._order = np.concatenate([each.customers for each in districts])
        self._firsts = np.cumsum([0, *map(len, self.shapes)])[:-1]
        strides = [math.prod(shape[at + 1 :]) for shape in self.shapes for at in range(len(shape))]
        self._strides = np.array(strides)
        in_order = np.repeat(np.arange(len(districts)), [len(shape) for shape in self.shapes])
        self.district_of = in_order[np.argsort(self._order)]

    def numbers(self, states: IntArray) -> IntArray:
        """Each district's state, for the whole fleet's `states`, which are on the last axis."""
        steps = states[..., self._order + self.has_cycle] * self._strides
        numbers = np.add.reduceat(steps, self._firsts, axis=-1) + self.starts[:-1]
        return numbers + states[..., :1] % self.cycles * self._sizes if self.has_cycle else numbers

    def day_column(self, numbers: IntArray) -> dict[str, IntArray]:
        """For a table of regret, each state's day in its district's cycle, if there is any."""
        districts = self.starts.searchsorted(numbers, side="right") - 1
        places = (numbers - self.starts[districts]) // self._sizes[districts]
        return {"day of the cycle": places + 1} if self.has_cycle else {}

    def unravel(self, numbers: IntArray) -> tuple[IntArray, FloatArray]:
        """Each state's district, from 0, and its levels, with a row for each place in a district.

        A smaller district has NaN in the last rows.
        """
        districts = self.starts.searchsorted(numbers, side="right") - 1
        levels = np.full((max(map(len, self.shapes)), len(numbers)), np.nan)
        for district, shape in enumerate(self.shapes):
            own = (numbers[districts == district] - self.starts[district]) % self._sizes[district]
            levels[: len(shape), districts == district] = np.unravel_index(own, shape)
        return districts, levels


class SumOfTables:
    """A value function with too many states to list. It is indexed as its array would be.

    The index is a level in grid steps for each customer, or an array of levels for each. The place
    in any cycle comes before those.
    """

    def __init__(self, states: DistrictStates, tables: FloatArray, shape: tuple[int, ...]) -> None:
        self._states, self._tables, self.shape = states, tables, shape

    def as_array(self) -> FloatArray:
        """The array itself, read-only, for a shape that is small enough to list."""
        states = self._states
        tank_shape = self.shape[states.has_cycle :]
        by_place = np.zeros(self.shape).reshape(-1, *tank_shape)
        for district, table in enumerate(np.split(self._tables, states.starts[1:-1])):
            own = table.reshape(-1, *np.where(states.district_of == district, tank_shape, 1))
            by_place += own[np.arange(len(by_place)) % len(own)]
        listed = by_place.reshape(self.shape)
        listed.flags.writeable = False
        return listed

    def __getitem__(self, levels: tuple[Any, ...]) -> FloatArray:
        if not isinstance(levels, tuple) or len(levels) != len(self.shape):
            raise IndexError(f"the index is a tuple of {len(self.shape)} levels in grid steps.")
        given = np.stack(np.broadcast_arrays(*levels), axis=-1)
        if given.dtype.kind not in "iu" or ((given < 0) | (given >= self.shape)).any():
            raise IndexError("each level is a whole number of grid steps, within its tank.")
        return self._tables[self._states.numbers(given.astype(np.int64))].sum(axis=-1)
