"""A dispatch's tanks, for the lower bound that it shares with the fleet.

A tank's state is its level or its age, and a visit is charged for the amount that it is expected to
bring in that state. That is right on average, since no policy knows more of the level.

A tank that takes more than a load forces some reloads, whatever the route is. Those count among the
tank's own costs, and only the rest of its amount is left to the linear program.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from baselines.dispatch.lone_tank import FilledTank, LoneDay, lone_days
from baselines.many_tanks.bound.classes import CLOSED, PriceClasses
from baselines.many_tanks.bound.tanks import GroupTank, GroupTanks
from baselines.yardsticks import LowerBound
from irp_gym.dispatch.beliefs import Belief, KnownAge
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import FloatArray, one_hot
from irp_gym.instances.cycles import once_each

_SAFETY = 1 - 1e-9  # For floating-point error, and for the ages that the model lumps together.
_VISITED = 1e18  # The place of a visited tank: so far off that no other state is mixed with it.
_RARE = 1e-3  # A coarse tank has no age that is this unlikely to be reached.
_LONGEST_CYCLE = 31


def find_bound(
    model: DispatchModel,
    seconds: float = math.inf,
    quick: bool = False,
    stop: Callable[[], bool] | None = None,
) -> LowerBound:
    from baselines.many_tanks.bound import search  # This loads HiGHS and SciPy's graphs.

    bound = search.find_bound(model, seconds, quick, stop)
    return replace(bound, cost=_SAFETY * bound.cost)


class _Tank:
    """A `GroupTank`. Its last stock is that of a visited tank, which no morning's state ever is."""

    def __init__(self, model: DispatchModel, customer: int, belief: Belief) -> None:
        is_counted = belief.is_exact  # One whose ages the model cannot list costs nothing here.
        self.belief, self.node, self.largest = belief, customer + 1, belief.tank.full
        self.day = LoneDay(belief, model.emergency_costs[customer] * is_counted)
        forced, reload = _forced_reloads(belief, model), model.detours.returning[self.node]
        levels = np.minimum(belief.mean_level + model.network.capacity * forced, self.largest)
        self.amounts = np.append(levels, self.largest)
        self.costs, self.visit_costs = self.day.costs, np.append(reload * forced, 0)
        self.places = np.append(np.arange(belief.size), _VISITED)
        self.start = one_hot(min(model.start[customer], belief.size - 1), belief.size + 1)

    def expect(self, values: FloatArray) -> FloatArray:
        return self.day.expect(values[:-1])

    @cached_property
    def moves(self) -> FloatArray:
        return np.pad(self.day.moves, ((0, 0), (0, 1)))


def _forced_reloads(belief: Belief, model: DispatchModel) -> FloatArray:
    """In each state, the mean of the reloads that even a full tanker would need.

    Under a long cycle they are too slow to find for a hidden level, and are left to the program.
    """
    by_level = np.maximum(np.arange(belief.tank.full, -1, -1) - 1, 0) // model.network.capacity
    if not isinstance(belief, KnownAge):
        return by_level.astype(float)
    if not by_level.any() or model.cycle > _LONGEST_CYCLE:
        return np.zeros(belief.size)
    return belief.levels() @ by_level


class _CoarseTank:
    """A `GroupTank` on fewer states. One between two of its own is shared between them."""

    def __init__(self, tank: _Tank, steps: int) -> None:
        belief, self._tank, self.node, self.largest = tank.belief, tank, tank.node, tank.largest
        last = belief.size - 1
        if isinstance(belief, KnownAge):
            likely = np.cumprod(1 - belief.stockout_risk) > _RARE
            last = min(int(likely.sum()) + 1, last)
        self.places = np.append(np.linspace(0, last, min(steps, last) + 1), _VISITED)
        self.amounts, self.costs = self._on_its_own(tank.amounts), self._on_its_own(tank.costs)
        self.visit_costs = self._on_its_own(tank.visit_costs)
        self.start = np.array([tank.start @ each for each in self._shares()])

    def _on_its_own(self, fine: FloatArray) -> FloatArray:
        return np.interp(self.places, self._tank.places, fine)

    def _shares(self) -> list[FloatArray]:
        """For each of its states, the share that it has of each fine one."""
        return [np.interp(self._tank.places, self.places, at) for at in np.eye(len(self.places))]

    def expect(self, values: FloatArray) -> FloatArray:
        return self.moves @ values

    @cached_property
    def moves(self) -> FloatArray:
        columns = [self._on_its_own(self._tank.expect(each)) for each in self._shares()]
        return np.column_stack(columns).clip(0)


class DispatchTanks(GroupTanks):
    def __init__(self, model: DispatchModel) -> None:
        self._model = model

    def days(self, customer: int) -> list[GroupTank]:
        beliefs = self._model.beliefs_by_day[customer]
        return once_each(partial(_Tank, self._model, customer), beliefs)

    def pooled(self, customer: int) -> GroupTank:
        return _Tank(self._model, customer, self._model.without_cycle.beliefs[customer])

    def coarse(self, tank: GroupTank, steps: int) -> GroupTank:
        assert isinstance(tank, _Tank)
        return _CoarseTank(tank, steps)

    def least_alone(self, customer: int, prices: FloatArray, classes: PriceClasses) -> float:
        """A lone tank needs no matrices, and so may have any number of ages and any cycle."""
        model, own = self._model, self._model.beliefs_by_day[customer]
        by_class, weight = prices[:-1].reshape(-1, 2), prices[-1]
        count = len(own) if len(by_class) == 1 else model.day_chain.size
        beliefs = [own[day_type % len(own)] for day_type in range(count)]
        days = once_each(partial(_Tank, model, customer), beliefs)
        numbers = np.where(classes.of_day_type == CLOSED, 0, classes.of_day_type)[:count]
        by_day = [
            (call + amount * (1 - day.amounts / day.largest) + weight * day.visit_costs)[:-1]
            for day, (call, amount) in zip(days, by_class[numbers], strict=True)
        ]
        emergency_cost = weight * days[0].day.emergency_cost
        tank = lone_days(beliefs, emergency_cost, by_day, model.discount, model)
        return self._least_daily_cost(tank, model.start[customer])

    def _least_daily_cost(self, tank: FilledTank, start: int) -> float:
        """One Bellman step from any values, on each day type, gives a bound (MacQueen; Odoni)."""
        shares = self._model.day_chain.time_shares(tank.discount)
        daily = [(tank.bellman_step(day) - values).min() for day, values in enumerate(tank.values)]
        mean = float(shares @ np.resize(daily, len(shares)))
        return max((1 - tank.discount) * float(tank.values[0, start]) + mean, 0)
