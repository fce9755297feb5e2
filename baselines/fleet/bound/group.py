"""The problem of a few customers by themselves, who pay prices in place of travel costs.

A group's *figures* are its daily means of three things, in this order:

1. for each set of its customers, the number of trips that call there;
2. for each customer, the amount delivered, as a share of the most that one visit can bring;
3. for each customer, the tank's costs.

With a discount α, day t has the weight (1 - α) α^t in those means. There is a price for each
figure, and the group's problem is to make the priced total least. It is solved by modified policy
iteration, as in the exact solver, whose Bellman step bounds the optimum at every round.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from baselines.fleet.bound.deliveries import Deliveries
from baselines.fleet.bound.laps import Lap
from baselines.fleet.tank import MAX_MATRIX_LEVELS, CoarseTank, Tank
from baselines.many_tanks.priced_tank import DAMPING
from baselines.many_tanks.process import along_each_axis
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray, concatenated

_MAX_SWEEPS = 60  # For one policy's values. The next round goes on from where they got to.
_MAX_SHARE_SWEEPS = 400  # For its shares of time.
_SHARE_RESIDUAL = 2e-5
# Up to so many states on a day of the cycle, solving the linear equations is quicker than sweeps.
# One tank with that many levels tends to last long, and then needs more sweeps than a group does.
_MAX_DIRECT_STATES, _MAX_DIRECT_LEVELS = 200, 500
_NEARLY_ONE = 1 - 1e-7  # As a discount, it keeps the average objective's equations regular.
_FLOAT_NOISE = 1e-12  # A bound is lowered by this share of the values, for rounding.

_Tanks: TypeAlias = Sequence[Tank | CoarseTank]


class _Policy(NamedTuple):
    """The itinerary, and the index of the stock, in each state."""

    itineraries: IntArray
    stocks: IntArray


class GroupProblem:
    """One group's problem. Each solve starts from the `values` that the last one left.

    `tanks` are those of the first day type, and `later` has each other's. The states of one day
    type follow those of the one before.
    """

    def __init__(self, tanks: _Tanks, model: FleetModel, later: Sequence[_Tanks] = ()) -> None:
        self.tanks, self._days, self._discount = tanks, [tanks, *later], model.discount
        self._chain = model.day_chain.of_size(len(self._days))
        self._overnight = self._chain.matrix
        self.shape = tuple(len(tank.amounts) for tank in tanks)
        self.values: FloatArray = np.zeros(len(self._days) * math.prod(self.shape))
        most_direct = _MAX_DIRECT_STATES if len(tanks) > 1 else _MAX_DIRECT_LEVELS
        self._is_direct = len(self.values) <= most_direct * self._chain.cycle
        self._deliveries = Deliveries(tanks, model.network)
        start = reduce(np.multiply.outer, [tank.start for tank in tanks]).ravel()
        self._start = np.pad(start, (0, len(self.values) - len(start)))
        self._shares = self._start
        self._policy = _Policy(np.zeros(0, int), np.zeros(0, int))

    def start_from(self, other: "GroupProblem", values: FloatArray) -> None:
        """Interpolate `values` of the same group on another grid, whose days may be alike."""
        matrices = [
            np.array([np.interp(mine.amounts, its.amounts, at) for at in np.eye(len(its.amounts))])
            for mine, its in zip(self.tanks, other.tanks, strict=True)
        ]
        by_day = [along_each_axis(day, matrices) for day in other._split(values)]
        self.values = np.resize(np.concatenate(by_day), len(self.values))

    def solve(
        self, prices: FloatArray, tolerance: float, rounds: int, stop: Callable[[], bool]
    ) -> float:
        """A number that no policy's priced total is below, however early the iteration ends.

        It ends within `tolerance` of the optimum, after so many `rounds`, or when told to `stop`.
        """
        call_prices, amount_prices, weights = np.split(
            prices, [-2 * len(self.tanks), -len(self.tanks)]
        )
        trip_costs = self._deliveries.calls @ call_prices
        tank_costs = self._total(weights, lambda tank: tank.costs)
        worth = self._total(amount_prices, lambda tank: tank.amounts / tank.largest)
        discount, bound = self._discount, 0.0  # No price is negative, so no total is.
        for rounds_left in reversed(range(rounds)):
            after = tank_costs + worth + discount * self._expect(self.values)
            itineraries, stocks, rounding = self._best_deliveries(after, trip_costs)
            self._policy = _Policy(itineraries, stocks)
            improved = trip_costs[itineraries] + after[stocks] - worth
            change = improved - self.values
            low = (1 - discount) * (self._start @ improved) + discount * change.min()
            bound = max(bound, low - rounding - _FLOAT_NOISE * np.abs(after).max())
            if (gap := np.ptp(change)) <= tolerance or not rounds_left or stop():
                break
            costs = trip_costs[itineraries] + (tank_costs + worth)[stocks] - worth
            self._evaluate_policy(costs, max(gap / 30, tolerance / 2))
        return float(bound)

    def _split(self, by_state: AnyArray) -> AnyArray:
        """The same numbers, with a row for each day."""
        return by_state.reshape(len(self._days), -1)

    def _best_deliveries(
        self, after: FloatArray, trip_costs: FloatArray
    ) -> tuple[IntArray, IntArray, float]:
        days = self._split(after)
        best = [self._deliveries.best(day, trip_costs) for day in days]
        itineraries, stocks, rounding = map(np.array, zip(*best, strict=True))
        stocks += np.arange(0, len(after), days.shape[1])[:, None]
        return itineraries.ravel(), stocks.ravel(), rounding.max()

    def _total(
        self, prices: FloatArray, quantity: Callable[[Tank | CoarseTank], FloatArray]
    ) -> FloatArray:
        """The priced sum, in each state, of one quantity from each tank."""
        priced = (map(np.multiply, prices, map(quantity, tanks)) for tanks in self._days)
        return np.concatenate([reduce(np.add.outer, day).ravel() for day in priced])

    def _expect(self, values: FloatArray) -> FloatArray:
        """For each stock, the mean of `values` at nightfall."""
        tomorrow = self._overnight.dot(self._split(values))
        return concatenated(list(map(self._expect_on, self._days, tomorrow)))

    def _expect_on(self, tanks: _Tanks, tomorrow: FloatArray) -> FloatArray:
        if isinstance(tanks[0], Tank) and self.shape[0] > MAX_MATRIX_LEVELS:
            return tanks[0].expect(tomorrow)  # Such a tank is never grouped with others.
        return along_each_axis(tomorrow, [tank.moves.T for tank in tanks])

    def _spread(self, by_stock: FloatArray) -> FloatArray:
        """The shares of the states tomorrow, given those of the stocks today."""
        pairs = zip(self._split(by_stock), self._days, strict=True)
        nights = [along_each_axis(day, [tank.moves for tank in tanks]) for day, tanks in pairs]
        return self._overnight.T.dot(nights).ravel()

    @cached_property
    def _moves(self) -> FloatArray:
        """From each stock to the states of the next day of the cycle."""
        cycle, conditions = self._chain.cycle, self._chain.conditions
        onward = self._overnight.reshape(-1, cycle, conditions).sum(axis=1)
        days = zip(onward[:, None], self._days, strict=True)
        return np.vstack([reduce(np.kron, [tank.moves for tank in own], row) for row, own in days])

    def _lap(self) -> Lap:
        """The present policy's way through the cycle."""
        moves = min(self._discount, _NEARLY_ONE) * self._moves[self._policy.stocks]
        return Lap(np.split(moves, self._chain.cycle))

    def _evaluate_policy(self, costs: FloatArray, tolerance: float) -> None:
        """Move `values`, up to a constant, towards those of the present policy."""
        values, stocks = self.values, self._policy.stocks
        if self._is_direct:
            values = self._lap().values(costs)
        else:
            for _ in range(_MAX_SWEEPS):
                change = costs + self._discount * self._expect(values).take(stocks) - values
                values = values + DAMPING * change
                if change.max() - change.min() <= tolerance:
                    break
        self.values = values - values.min()

    def _shares_of_time(self) -> FloatArray:
        """The present policy's (discounted) share of days in each state."""
        if self._is_direct:
            visits = self._lap().visits(self._start)
            return visits / visits.sum()
        shares = self._shares
        restarts = (1 - self._discount) * self._start
        for _ in range(_MAX_SHARE_SWEEPS):
            by_stock: AnyArray = np.bincount(self._policy.stocks, shares, len(shares))
            change = restarts + self._discount * self._spread(by_stock) - shares
            shares = shares + DAMPING * change
            if np.abs(change).sum() <= _SHARE_RESIDUAL:
                break
        return shares

    def figures(self) -> FloatArray:
        """The figures of the policy that the last solve ended with."""
        self._shares = shares = self._shares_of_time()
        itineraries, stocks = self._policy
        calls = self._deliveries.calls
        shape = (len(self._days), *self.shape)
        day_types, *mornings = np.unravel_index(np.arange(len(shares)), shape)
        amounts, costs = [], []
        for at, stock in enumerate(np.unravel_index(stocks, shape)[1:]):
            tank, by_day = self.tanks[at], np.array([tanks[at].costs for tanks in self._days])
            amounts.append(
                shares @ (tank.amounts[stock] - tank.amounts[mornings[at]]) / tank.largest
            )
            costs.append(shares @ by_day[day_types, stock])
        return np.array([*np.bincount(itineraries, shares, len(calls)) @ calls, *amounts, *costs])

    def is_idle_under(self, prices: FloatArray) -> bool:
        """Whether the tanks' costs have no price, so that never to deliver is best, and free."""
        return not prices[-len(self.tanks) :].any()

    def idle_figures(self) -> FloatArray:
        """Figures that are at least those of the policy that never delivers."""
        nothing = np.zeros(self._deliveries.calls.shape[1] + len(self.tanks))
        return np.append(
            nothing, np.max([[tank.costs.max() for tank in day] for day in self._days], 0)
        )
