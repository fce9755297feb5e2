"""A day's usage at one of a fleet's tanks, on the instance's grid or on a coarser one."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from baselines.many_tanks.bound.tanks import MAX_MATRIX_LEVELS as MAX_MATRIX_LEVELS
from baselines.many_tanks.bound.tanks import GroupTank, GroupTanks
from baselines.many_tanks.priced_tank import PricedTank
from baselines.many_tanks.process import TankDay
from irp_gym.fleet.model import FleetModel
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, convolve, least_onward, one_hot
from irp_gym.instances.cycles import once_each
from irp_gym.instances.days import DayChain

MAX_TANK_STEPS = 2_000  # For the exact solver. Up to this, costs are free of an FFT's rounding.


class UsageDay(TankDay):
    """A day whose usage has the probabilities `pmf`. Unmet usage leaves the tank empty.

    `by_balance` has a row of costs for each kind, from the greatest shortage up to a full tank.
    Axes before the last of `pmf` hold several tanks, side by side.
    """

    def __init__(self, pmf: FloatArray, by_balance: FloatArray) -> None:
        self.pmf, depth = pmf, pmf.shape[-1] - 1
        if pmf.ndim == 1 and by_balance.shape[-1] - depth <= MAX_TANK_STEPS + 1:
            means = [np.convolve(costs, pmf, "valid") for costs in by_balance]
        else:
            means = [convolve(costs, pmf)[..., depth : costs.shape[-1]] for costs in by_balance]
        self.costs_by_kind = np.maximum(means, 0)
        self.costs = self.costs_by_kind.sum(axis=0)

    def expect(self, values: FloatArray) -> FloatArray:
        """Measured from an empty tank's, the values are 0 wherever the usage exceeds the stock."""
        size, empty = values.shape[-1], values[..., :1]
        return empty + convolve(values - empty, self.pmf[..., :size])[..., :size]

    @cached_property
    def moves(self) -> FloatArray:
        stocks, pmf = np.arange(len(self.costs)), np.pad(self.pmf, (0, len(self.costs)))
        moves = np.tril(pmf[stocks[:, None] - stocks])
        moves[:, 0] = pmf[::-1].cumsum()[::-1][stocks]
        return moves


class Tank(UsageDay):
    """A customer's tank on one `day_type`, or else with its usage pooled over all of them.

    Attributes
    ----------
    node
        Its customer's number in the network.
    amounts, places
        Each level, in grid steps.
    start
        The distribution of the first morning's level.
    largest
        The most that one visit can bring, in grid steps.
    """

    def __init__(self, model: FleetModel, customer: int, day_type: int | None = None) -> None:
        usage = model.usage[customer] if day_type is None else model.cycles[customer].on(day_type)
        full, self.largest = int(model.capacities[customer]), int(model.largest[customer])
        balances = np.arange(1 - len(usage.pmf), full + 1)
        super().__init__(usage.pmf, model.tanks.at(balances, customer))
        self.node = customer + 1
        self.amounts: FloatArray = np.arange(full + 1.0)
        self.places = self.amounts
        self.visit_costs: FloatArray = np.zeros(full + 1)
        self.start = one_hot(model.start[customer], full + 1)


def tank_days(model: FleetModel, customer: int) -> list[Tank]:
    """The tank on each day type of its own cycle. Days that are alike share one object."""
    days = model.cycles[customer].days
    return once_each(lambda day: Tank(model, customer, days.index(day)), days)


class CoarseTank(TankDay):
    """A `Tank` with at most so many `steps`, and the same attributes. It is an approximation.

    A level between two of its own is shared between them, so that the mean level is kept. Its
    matrix is quicker than interpolating, but too large to keep for every day of a long cycle.
    """

    def __init__(self, tank: Tank, steps: int, keeps_matrix: bool = True) -> None:
        self._tank, self._keeps_matrix, self.largest = tank, keeps_matrix, tank.largest
        self.node = tank.node
        self.amounts = np.linspace(0, tank.amounts[-1], min(steps + 1, len(tank.amounts)))
        self.places, self.costs = self.amounts, np.interp(self.amounts, tank.amounts, tank.costs)
        self.visit_costs: FloatArray = np.zeros(len(self.amounts))
        apart = np.abs(self.amounts - tank.start @ tank.amounts) / self.amounts[1]
        self.start = np.maximum(1 - apart, 0)

    def expect(self, values: FloatArray) -> FloatArray:
        return self.moves @ values if self._keeps_matrix else self._interpolated(values)

    def _interpolated(self, values: FloatArray) -> FloatArray:
        fine = self._tank.amounts
        means = self._tank.expect(np.interp(fine, self.amounts, values))
        return np.interp(self.amounts, fine, means)

    @cached_property
    def moves(self) -> FloatArray:
        return np.column_stack(list(map(self._interpolated, np.eye(len(self.amounts))))).clip(0)


class FleetTanks(GroupTanks):
    """A fleet's tanks, for the lower bound."""

    def __init__(self, model: FleetModel) -> None:
        self._model = model

    def days(self, customer: int) -> list[GroupTank]:
        return list(tank_days(self._model, customer))

    def pooled(self, customer: int) -> GroupTank:
        return Tank(self._model, customer)

    def coarse(self, tank: GroupTank, steps: int) -> GroupTank:
        assert isinstance(tank, Tank)
        return CoarseTank(tank, steps)


class StockedTank(PricedTank):
    """A tank of a fleet, to which one visit can bring up to `reach` of the steps of its `days`."""

    def __init__(
        self, model: FleetModel, days: Sequence[TankDay], reach: int, chain: DayChain | None = None
    ) -> None:
        chain, shape = chain or model.day_chain, days[0].costs.shape
        super().__init__(days, chain, model.discount, shape, model.limits.is_open)
        self.reach = reach

    def after_a_visit(self, by_stock: FloatArray) -> FloatArray:
        if (width := self.reach + 1) >= by_stock.shape[-1]:
            return least_onward(by_stock, by_stock.ndim - 1)
        from scipy.ndimage import minimum_filter1d

        return minimum_filter1d(by_stock, width, mode="nearest", origin=-(width // 2))


keep_old_names(__name__)
