"""The problem of a few customers by themselves, who pay prices in place of travel costs.

A group's *figures* are its daily means of three things, in this order:

1. for each set of its customers, the number of trips that call there;
2. for each customer, the amount delivered, as a share of the most that one visit can bring;
3. for each customer, the tank's costs.

The first two come once for each class of day types, and count only the days of that class.
With a discount α, day t has the weight (1 - α) α^t in those means. There is a price for each
figure, and the group's problem is to make the priced total least. It is solved by modified policy
iteration, as in the exact solver, whose Bellman step bounds the optimum at every round.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from baselines.many_tanks.bound.classes import PriceClasses
from baselines.many_tanks.bound.deliveries import Deliveries
from baselines.many_tanks.bound.laps import Lap
from baselines.many_tanks.bound.tanks import MAX_MATRIX_LEVELS, GroupTank
from baselines.many_tanks.bound.visits import Visits
from baselines.many_tanks.priced_tank import DAMPING
from baselines.many_tanks.process import along_each_axis
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel

_MAX_SWEEPS = 60  # For one policy's values. The next round goes on from where they got to.
_MAX_SHARE_SWEEPS = 400  # For its shares of time.
_SHARE_RESIDUAL = 2e-5
# Up to so many states on a day of the cycle, solving the linear equations is quicker than sweeps.
# One tank with that many levels tends to last long, and then needs more sweeps than a group does.
_MAX_DIRECT_STATES, _MAX_DIRECT_LEVELS = 200, 500
_NEARLY_ONE = 1 - 1e-7  # As a discount, it keeps the average objective's equations regular.
_FLOAT_NOISE = 1e-12  # A bound is lowered by this share of the values, for rounding.

_Key = TypeVar("_Key")
_Tanks: TypeAlias = Sequence[GroupTank]


class _Policy(NamedTuple):
    """The itinerary in each state, with a row for each day type, and the index of each stock."""

    itineraries: IntArray
    stocks: IntArray


class GroupProblem:
    """One group's problem. Each solve starts from the `values` that the last one left.

    `tanks` are those of the first day type, and `later` has each other's. The states of one day
    type follow those of the one before.
    """

    def __init__(
        self,
        tanks: _Tanks,
        model: BaseFleetModel,
        later: Sequence[_Tanks] = (),
        classes: PriceClasses | None = None,
    ) -> None:
        self.tanks, self._days, self._discount = tanks, [tanks, *later], model.discount
        self._chain = model.day_chain.of_size(len(self._days))
        self._overnight = self._chain.matrix
        self.shape = tuple(len(tank.amounts) for tank in tanks)
        self.values: FloatArray = np.zeros(len(self._days) * math.prod(self.shape))
        most_direct = _MAX_DIRECT_STATES if len(tanks) > 1 else _MAX_DIRECT_LEVELS
        self._is_direct = len(self.values) <= most_direct * self._chain.cycle
        classes, day_types = classes or PriceClasses.one(model), range(len(self._days))
        self._in_class = classes.of_day_type[day_types, None] == np.arange(len(classes.shares))
        self._by_usage = _rows_of_each(list(map(tuple, self._days)))
        # One day that stands for all is no day type in particular, so it has no limits of its own.
        networks = (
            [model.limits.network_on(each) for each in day_types] if later else classes.networks[:1]
        )
        self._in_class |= not later
        search = Visits if model.visits_prevent_stockouts else Deliveries
        self._deliveries = [(search(tanks, each), rows) for each, rows in _rows_of_each(networks)]
        start = reduce(np.multiply.outer, [tank.start for tank in tanks]).ravel()
        self._start = np.pad(start, (0, len(self.values) - len(start)))
        self._shares = self._start
        self._policy = _Policy(np.zeros(0, int), np.zeros(0, int))

    def start_from(self, other: "GroupProblem", values: FloatArray) -> None:
        """Interpolate `values` of the same group on another grid, whose days may be alike."""
        matrices = [
            np.array([np.interp(mine.places, its.places, at) for at in np.eye(len(its.places))])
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
        count = len(self.tanks)
        by_day = self._in_class @ prices[:-count].reshape(self._in_class.shape[1], -1)
        call_prices, amount_prices = np.hsplit(by_day, [-count])
        weights = np.tile(prices[-count:], (len(by_day), 1))
        tank_costs = self._total(weights, self._tank_costs)
        # Beside its calls, a day's deliveries cost the rise in this from the state to the stock.
        worth = self._total(amount_prices, self._amounts) - self._total(weights, self._visit_costs)
        discount, bound = self._discount, 0.0  # No price is negative, so no total is.
        for rounds_left in reversed(range(rounds)):
            after = tank_costs + worth + discount * self._expect(self.values)
            trip_costs, rounding = self._choose_deliveries(after, call_prices)
            stocks = self._policy.stocks
            improved = trip_costs + after[stocks] - worth
            change = improved - self.values
            low = (1 - discount) * (self._start @ improved) + discount * change.min()
            bound = max(bound, low - rounding - _FLOAT_NOISE * np.abs(after).max())
            if (gap := np.ptp(change)) <= tolerance or not rounds_left or stop():
                break
            costs = trip_costs + (tank_costs + worth)[stocks] - worth
            self._evaluate_policy(costs, max(gap / 30, tolerance / 2))
        return float(bound)

    def _split(self, by_state: AnyArray) -> AnyArray:
        """The same numbers, with a row for each day."""
        return by_state.reshape(len(self._days), -1)

    def _choose_deliveries(self, after: FloatArray, prices: FloatArray) -> tuple[FloatArray, float]:
        """Make the policy greedy. Return the price of its calls in each state, and the rounding."""
        days, rounding = self._split(after), 0.0
        stocks, paid = np.empty(days.shape, np.int64), np.empty(days.shape)
        itineraries = np.empty(days.shape, np.int64)
        for deliveries, rows in self._deliveries:
            by_itinerary = prices[rows] @ deliveries.calls.T
            itineraries[rows], stocks[rows], lost = deliveries.best(days[rows], by_itinerary)
            paid[rows] = np.take_along_axis(by_itinerary, itineraries[rows], axis=1)
            rounding = max(rounding, lost)
        stocks += np.arange(0, len(after), days.shape[1])[:, None]
        self._policy = _Policy(itineraries, stocks.ravel())
        return paid.ravel(), rounding

    @cached_property
    def _tank_costs(self) -> list[FloatArray]:
        return self._of_each_tank(lambda tank: tank.costs)

    @cached_property
    def _amounts(self) -> list[FloatArray]:
        """The mean levels, as shares of what one visit can bring."""
        return self._of_each_tank(lambda tank: tank.amounts / tank.largest)

    @cached_property
    def _visit_costs(self) -> list[FloatArray]:
        return self._of_each_tank(lambda tank: tank.visit_costs)

    def _of_each_tank(self, quantity: Callable[[GroupTank], FloatArray]) -> list[FloatArray]:
        """For each tank, an array of shape (day types, stocks)."""
        return [np.array(list(map(quantity, own))) for own in zip(*self._days, strict=True)]

    def _total(self, prices: FloatArray, quantities: list[FloatArray]) -> FloatArray:
        """The priced sum, in each state, of a quantity from each tank.

        `prices` has a row for each day type, and so have a tank's `quantities`.
        """
        total = np.zeros((len(prices), 1))
        for own_prices, own in zip(prices.T, quantities, strict=True):
            priced = own_prices[:, None] * own
            total = (total[:, :, None] + priced[:, None]).reshape(len(prices), -1)
        return total.ravel()

    def _expect(self, values: FloatArray) -> FloatArray:
        """For each stock, the mean of `values` at nightfall."""
        tomorrow = self._overnight.dot(self._split(values))
        for tanks, rows in self._by_usage:
            if self.shape[0] > MAX_MATRIX_LEVELS:
                # Such a tank is never grouped with others.
                tomorrow[rows] = [tanks[0].expect(each) for each in tomorrow[rows]]
            else:
                tomorrow[rows] = _each_row(tomorrow[rows], [tank.moves.T for tank in tanks])
        return tomorrow.ravel()

    def _spread(self, by_stock: FloatArray) -> FloatArray:
        """The shares of the states tomorrow, given those of the stocks today."""
        nights = self._split(by_stock).astype(float)
        for tanks, rows in self._by_usage:
            nights[rows] = _each_row(nights[rows], [tank.moves for tank in tanks])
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
        (itineraries, stocks), by_day = self._policy, self._split(shares)
        calls = np.empty((len(by_day), 2 ** len(self.tanks) - 1))
        for deliveries, rows in self._deliveries:
            for day in np.arange(len(by_day))[rows]:
                driven = np.bincount(itineraries[day], by_day[day], len(deliveries.calls))
                calls[day] = driven @ deliveries.calls
        shape = (len(self._days), *self.shape)
        day_types, *mornings = np.unravel_index(np.arange(len(shares)), shape)
        amounts, costs = [], []
        for at, stock in enumerate(np.unravel_index(stocks, shape)[1:]):
            levels = self._amounts[at]
            brought = levels[day_types, stock] - levels[day_types, mornings[at]]
            amounts.append(self._split(shares * brought).sum(axis=1))
            of_visits = self._visit_costs[at][day_types, mornings[at]] * (stock != mornings[at])
            costs.append(shares @ (self._tank_costs[at][day_types, stock] + of_visits))
        return np.append(self._in_class.T @ np.column_stack([calls, *amounts]), costs)

    def is_idle_under(self, prices: FloatArray) -> bool:
        """Whether the tanks' costs have no price, so that never to deliver is best, and free."""
        return not prices[-len(self.tanks) :].any()

    def idle_figures(self) -> FloatArray:
        """Figures that are at least those of the policy that never delivers."""
        in_a_class = 2 ** len(self.tanks) - 1 + len(self.tanks)
        nothing = np.zeros(self._in_class.shape[1] * in_a_class)
        return np.append(nothing, [costs.max() for costs in self._tank_costs])


def _rows_of_each(keys: Sequence[_Key]) -> list[tuple[_Key, IntArray | slice]]:
    """Each distinct one of the `keys`, with where it occurs."""
    if len(distinct := dict.fromkeys(keys)) == 1:
        return [(keys[0], slice(None))]
    return [(key, np.flatnonzero([each == key for each in keys])) for key in distinct]


def _each_row(rows: FloatArray, matrices: list[FloatArray]) -> FloatArray:
    """`along_each_axis` for several rows at once."""
    return along_each_axis(rows.T, matrices).reshape(len(rows), -1)
