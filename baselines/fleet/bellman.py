"""The two halves of the fleet's Bellman step (Campbell et al., Equation 2).

A day starts from the customers' levels x. The deliveries d raise them to the *stock* z = x + d,
and the day's usage then lowers that. With the discount α, the values of stocks and of levels are

    U(z) = E[ stockout, shortage and holding costs + α V(what is left of z) ]
    V(x) = min over deliveries d of  travel(d) + U(x + d)

Usage is independent between customers, so the expectation is one small matrix product along each
customer's axis. The full transition matrix is never built.

An *itinerary* is the set of trips that the fleet drives in a day, and the minimum is taken one
itinerary at a time. A trip to the customers S gives each at least one grid step, and all together
at most the vehicle's capacity Q. So its best outcome is U shifted by one step along each axis in
S, followed by Q - |S| rounds in which each entry becomes the least of itself and its neighbours
one step further on. U may have any number of local minima.
"""

import math
from functools import partial, reduce

import numpy as np

from irp_gym.fleet.exact_routing import ExactRouter
from irp_gym.fleet.model import FleetModel
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.instances.cycles import once_each
from irp_gym.instances.distributions import GridDistribution

_KEY_BITS = 62  # A key fits in this many, so that adding a travel cost cannot overflow an int64.
_MANTISSA_BITS = 52  # A float64 cost has no more precision than this to keep.


def tank_transitions(model: FleetModel, customer: int, place: int = 0) -> FloatArray:
    """One customer's transition matrix over a day's usage, of shape (stocks, levels)."""
    distribution = model.cycles[customer].on(place)
    stock = np.arange(model.capacities[customer] + 1)
    moves = np.zeros((len(stock), len(stock)))
    for usage in distribution.support:
        moves[stock, model.use(stock, usage, customer)[0]] += distribution.pmf[usage]
    return moves


def tank_costs(model: FleetModel, customer: int, place: int = 0) -> FloatArray:
    """One customer's mean stockout, shortage and holding costs in a day, of shape (3, stocks)."""
    distribution = model.cycles[customer].on(place)
    stock = np.arange(model.capacities[customer] + 1)
    costs = np.zeros((3, len(stock)))
    for usage in distribution.support:
        costs += distribution.pmf[usage] * np.array(model.use(stock, usage, customer)[1:])
    return costs


class TankMoves:
    """A day's usage at independent tanks. Its methods take and return flat arrays.

    Attributes
    ----------
    moves, tank_costs
        For each tank, its transition matrix of shape (stocks, states), and its mean costs of shape
        (kinds, stocks).
    costs
        For each stock, the day's mean cost at all customers together.
    """

    def __init__(self, moves: list[FloatArray], tank_costs: list[FloatArray]) -> None:
        self.moves, self.tank_costs = moves, tank_costs
        self.stock_shape = tuple(map(len, moves))
        self.costs = reduce(np.add.outer, [c.sum(axis=0) for c in self.tank_costs]).ravel()

    def expect(self, values: FloatArray) -> FloatArray:
        """For each stock, the mean of `values` at nightfall."""
        return along_each_axis(values, [moves.T for moves in self.moves])

    def spread(self, mass: FloatArray) -> FloatArray:
        """The distribution of the levels at nightfall, given the distribution of the stock."""
        return along_each_axis(mass, self.moves)

    def reach(self, stocks: BoolArray) -> BoolArray:
        """Which levels can follow from the marked stocks."""
        return along_each_axis(1.0 * stocks, [1.0 * (moves > 0) for moves in self.moves]) > 0


class UsageOperator(TankMoves):
    """The first day's usage at every customer of a fleet."""

    def __init__(self, model: FleetModel) -> None:
        customers = range(len(model.usage))
        moves = [tank_transitions(model, at) for at in customers]
        super().__init__(moves, [tank_costs(model, at) for at in customers])


def moves_by_place(model: FleetModel) -> list[TankMoves]:
    """The usage at each place in the cycle. A tank's days that are alike share their matrix."""

    def tables(at: int, day: GridDistribution) -> tuple[FloatArray, FloatArray]:
        place = model.cycles[at].days.index(day)
        return tank_transitions(model, at, place), tank_costs(model, at, place)

    by_tank = [once_each(partial(tables, at), usage.days) for at, usage in enumerate(model.cycles)]
    moves = []
    for place in range(model.cycle):
        today = [own[place % len(own)] for own in by_tank]
        moves.append(TankMoves([matrix for matrix, _ in today], [costs for _, costs in today]))
    return moves


def along_each_axis(flat: FloatArray, matrices: list[FloatArray]) -> FloatArray:
    for matrix in matrices:  # Each product also moves the first axis to the end.
        flat = flat.reshape(len(matrix), -1).T @ matrix
    return flat.ravel()


class DeliverySearch:
    """The best delivery in every state at once.

    A *key* is one integer that holds a cost, rounded to a fine `step`, in its high bits and a
    stock's index in its low bits. The minimum of some keys thus also says where it was attained.
    A trip is a bit mask of customers, and `prices` holds the travel cost of each itinerary.
    """

    def __init__(self, model: FleetModel, router: ExactRouter) -> None:
        self.shape, self.capacity = model.tank_shape, model.network.capacity
        self.prices = {
            itinerary.trips: itinerary.cost
            for customers in range(2 ** len(self.shape))
            for itinerary in router.itineraries(customers)
            if all(map(self._can_load, itinerary.trips))
        }
        # Itineraries that begin alike share their work, so they are kept as a tree of trips.
        self.next_trips: dict[tuple[int, ...], set[int]] = {}
        for trips in self.prices:
            for done, trip in enumerate(trips):
                self.next_trips.setdefault(trips[:done], set()).add(trip)
        self.step = 0.0

    def _can_load(self, trip: int) -> bool:
        return trip.bit_count() <= self.capacity

    def _axes(self, trip: int) -> list[int]:
        return [axis for axis in range(len(self.shape)) if trip >> axis & 1]

    def _rounds(self, axes: list[int]) -> int | None:
        """The steps to share beyond one each, or None if the vehicle can fill every tank."""
        fills_all = sum(self.shape[axis] - 1 for axis in axes) <= self.capacity
        return None if fills_all else self.capacity - len(axes)

    @property
    def passes(self) -> int:
        """How many times `best` sweeps the states."""
        every = [self._axes(trip) for trips in self.next_trips.values() for trip in trips]
        return sum(len(axes) * (self._rounds(axes) or 1) for axes in every)

    def best(self, after: FloatArray) -> IntArray:
        """For each state, the index of the stock that minimises travel plus `after`.

        `after` is U. Both it and the result have the shape (states,).
        """
        bits = len(after).bit_length()
        cost_range = (float(np.ptp(after)) + max(self.prices.values())) or 1
        self.step = cost_range / 2 ** min(_KEY_BITS - bits, _MANTISSA_BITS)
        keys = np.rint((after - after.min()) / self.step).astype(np.int64) << bits
        keys = (keys | np.arange(len(after))).reshape(self.shape)
        best = keys.copy()

        def explore(trips: tuple[int, ...], reached: IntArray) -> None:
            if trips in self.prices:
                region = best[tuple(map(slice, reached.shape))]
                price = round(self.prices[trips] / self.step) << bits
                np.minimum(region, reached + price, out=region)
            for trip in self.next_trips.get(trips, ()):
                explore((*trips, trip), self._drive(reached, self._axes(trip)))

        explore((), keys)
        return best.ravel() & (2**bits - 1)

    def _drive(self, keys: IntArray, axes: list[int]) -> IntArray:
        """The best that one trip to these customers can reach from each state with room for it."""
        stocked = tuple(slice(int(axis in axes), None) for axis in range(keys.ndim))
        if (rounds := self._rounds(axes)) is None:
            best = keys[stocked]
            for axis in axes:
                best = np.flip(np.minimum.accumulate(np.flip(best, axis), axis), axis)
            return best
        # Flat arrays are far quicker. In them, a step past a full tank wraps round to an empty
        # one. No visit leaves a tank empty, so a wall of huge keys rules those stocks out.
        wall = np.full(keys.shape, np.iinfo(np.int64).max)
        wall[stocked] = 0
        flat, last = keys.flatten(), np.empty(keys.size, np.int64)
        strides = [math.prod(keys.shape[axis + 1 :]) for axis in axes]
        pairs = [(flat[:-stride], last[stride:]) for stride in strides]
        for _ in range(rounds):
            np.bitwise_or(flat, wall.ravel(), out=last)
            for here, one_step_on in pairs:
                np.minimum(here, one_step_on, out=here)
        return flat.reshape(keys.shape)[stocked]


keep_old_names(__name__)
