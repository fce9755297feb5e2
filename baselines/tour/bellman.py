"""One stop of Berman and Larson's recursion: Equation 8 (DP1) and Equation 12 (DP2).

Let f be the value function after this stop and CE the stop's shortfall rate. A driver who
arrives with load x, finds room e in the tank and drives on with x' pays

    CE * (e - (x - x')) + f(x')  =  CE * (e - x) + h(x'),      h(x') = CE * x' + f(x').

So all four programs minimise the one function h, the cost of *keeping* x', over the loads that
the hose can reach: from x - e, when it fills the tank, up to x less the least delivery.

If h has a single local minimum, the best x' is the reachable load nearest to it. That minimum is
at the reserve of Lemma 3. The same offer is then best at every level, so the gauge adds nothing,
and the mean over levels is a convolution. A convex f always gives such an h (Theorem 1). Dump
sites and side constraints may not, and then running minima take the convolution's place.

For W load steps and C level steps a stop takes O(W log W) time in the first case and O(W C) in
the second, and O(W) memory in both.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray, chunks, convolve
from irp_gym.tour.model import TourModel
from irp_gym.tour.stops import Stop

_ROUNDING = 1e-12  # Ripples under this share of h are rounding, not local minima.
_CHUNK_CELLS = 2**20  # The largest temporary table, which limits memory.


class Stage:
    """The decision at one stop, given the value function `after` it.

    `after`, `keep` (which is h) and the values that the methods return have the shape (loads,).
    """

    def __init__(self, model: TourModel, stop: Stop, after: FloatArray) -> None:
        self.model, self.stop = model, stop
        self.loads = np.arange(len(after))
        self.keep = stop.rate * self.loads + after  # h
        self.room_pmf = stop.level.pmf[::-1]
        self.takes_back = model.pump_back and not stop.minimum
        self._noise = _ROUNDING * float(np.abs(self.keep).max())

    @cached_property
    def reserve(self) -> int | None:
        """The least load that minimises h, or None if h has more than one local minimum."""
        lowest = int(np.argmax(self.keep <= self.keep.min() + self._noise))
        for side in (self.keep[lowest:], self.keep[lowest::-1]):
            if (np.maximum.accumulate(side) - side).max() > 2 * self._noise:
                return None
        return lowest

    def values(self) -> FloatArray:
        """The optimal expected cost from arriving here, for each load."""
        if self.stop.minimum == self.stop.capacity:
            return self.values_when_filling()
        if self.reserve is not None:
            return self._on_arrival(self._by_reserve(self.reserve))
        if not self.model.gauge:
            return self._on_arrival(self._by_best_offer())
        return self._on_arrival(
            self._by_windows() if self.takes_back else self._by_running_minima()
        )

    def values_when_filling(self) -> FloatArray:
        """The expected cost from arriving here and filling the tank, for each load."""
        return self._on_arrival(_mean_after_drop(self.keep, self.room_pmf))

    def _on_arrival(self, mean_keep: FloatArray) -> FloatArray:
        mean_room = self.stop.capacity - self.stop.level.mean
        return self.stop.timing_cost + self.stop.rate * (mean_room - self.loads) + mean_keep

    def _by_reserve(self, reserve: int) -> FloatArray:
        """E h(x'), as the minimum of h plus the cost of ending above the reserve or below it."""
        excess = self.keep - self.keep[reserve]
        above, below = excess * (self.loads > reserve), excess * (self.loads < reserve)
        if self.takes_back:
            below = _mean_after_drop(below[::-1], self.stop.level.pmf)[::-1]
        elif least := self.stop.minimum:
            forced = np.append(self.room_pmf[:least], self.room_pmf[least:].sum())
            below = _mean_after_drop(below, forced)
        return self.keep[reserve] + _mean_after_drop(above, self.room_pmf) + below

    def _by_running_minima(self) -> FloatArray:
        """With the gauge: each step more of room brings one more load within reach."""
        mean, best, scratch = np.zeros((3, len(self.keep)))
        for room, dropped in self._drops():
            if room <= self.stop.minimum:
                best[:] = dropped
            else:
                np.minimum(best, dropped, out=best)
            if probability := self.room_pmf[room]:
                mean += np.multiply(best, probability, out=scratch)
        return mean

    def _by_windows(self) -> FloatArray:
        """With pump-back: the reach depends only on the paper's state z = load + level."""
        from scipy.ndimage import minimum_filter1d

        width = self.stop.capacity + 1
        walled = np.pad(self.keep, (0, width - 1), constant_values=np.inf)
        best = minimum_filter1d(walled, width, mode="nearest", origin=(width - 1) // 2)
        return convolve(best, self.room_pmf)[width - 1 : len(walled)]

    def _by_best_offer(self) -> FloatArray:
        """Without the gauge (Equation 8): each offer's cost follows from the last one's."""
        best = np.full(len(self.keep), np.inf)
        cost, scratch = self.keep.copy(), np.empty(len(self.keep))
        rises = np.diff(self.keep, prepend=self.keep[0])
        more_room = self.stop.level.cdf[-2::-1]  # P(room > offer)
        for offer, dropped in self._drops(rises):
            if offer >= self.stop.minimum:
                np.minimum(best, cost, out=best)
            if offer < self.stop.capacity:
                cost -= np.multiply(dropped, more_room[offer], out=scratch)
        return best

    def _drops(self, function: FloatArray | None = None) -> Iterator[tuple[int, FloatArray]]:
        """`function(max(x - drop, 0))` for each drop from 0 to the capacity. By default, h."""
        capacity = self.stop.capacity
        padded = np.pad(self.keep if function is None else function, (capacity, 0), mode="edge")
        for drop in range(capacity + 1):
            yield drop, padded[capacity - drop : len(padded) - drop]

    def best_offers(self, states: IntArray) -> IntArray:
        """An optimal offer, of shape (states,), for rows of (stop, load, level) at this stop."""
        loads = states[:, 1]
        low, high = (bound[:, 0] for bound in self.model.offer_range(states))
        if self.reserve is not None:
            return np.clip(loads - self.reserve, low, high)
        if self.model.gauge:
            return loads - self._lowest_between(loads - high, loads - low)
        size = max(_CHUNK_CELLS // self.stop.capacity, 1)
        parts = chunks(loads, size)
        best = np.concatenate([self._best_blind_offers(chunk) for chunk in parts])
        return np.clip(best, low, high)

    def _best_blind_offers(self, loads: IntArray) -> IntArray:
        kept = self.keep[np.maximum(loads[:, None] - np.arange(self.stop.capacity + 1), 0)]
        changes = np.diff(kept, axis=1) * self.stop.level.cdf[-2::-1]
        costs = np.pad(changes, ((0, 0), (1, 0))).cumsum(axis=1)[:, self.stop.minimum :]
        return self.stop.capacity - costs[:, ::-1].argmin(axis=1)

    def _lowest_between(self, first: IntArray, last: IntArray) -> IntArray:
        """Where h is least in each range of loads, from two spans of a power-of-two length."""
        power = np.log2(last - first + 1).astype(int)
        left, right = self._spans[power, first], self._spans[power, last + 1 - 2**power]
        return np.where(self.keep[right] < self.keep[left], right, left)

    @cached_property
    def _spans(self) -> IntArray:
        """Row k: where h is least among the 2**k loads from each load on."""
        table = [self.loads]
        while (length := 2 ** (len(table) - 1)) * 2 <= self.stop.capacity + 1:
            left = table[-1]
            right = left[np.minimum(self.loads + length, len(left) - 1)]
            table.append(np.where(self.keep[right] < self.keep[left], right, left))
        return np.array(table)


def _mean_after_drop(function: FloatArray, pmf: FloatArray) -> FloatArray:
    """E function(max(x - D, 0)) for each x, where D has the distribution `pmf`."""
    return convolve(function - function[0], pmf)[: len(function)] + function[0]
